package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"

	awsconfig "github.com/aws/aws-sdk-go-v2/config"
	"github.com/spf13/cobra"

	"github.com/provgate/provgate/cmd/provgate/internal/config"
	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/signer"
	"github.com/provgate/provgate/engine/signer/kms"
	"github.com/provgate/provgate/engine/store"
	storefs "github.com/provgate/provgate/engine/store/fs"
)

const keyFile = "signing-key.pem"

func (w *wiring) addKeys(ctx context.Context, c *engine.Config) error {
	w.keyNames = map[string]string{}
	for _, name := range w.config.Keys.Names() {
		known := len(c.Signers)
		if err := addKey(ctx, c, w.config.Keys[name]); err != nil {
			return fmt.Errorf("signing.key.%s: %w", name, err)
		}
		for _, added := range c.Signers[known:] {
			w.keyNames[added.Public().ID()] = name
		}
	}
	if len(c.Signers) > 0 {
		return nil
	}
	pem, err := w.folderKey(ctx)
	if err != nil {
		return err
	}
	key, err := signer.ParsePrivateKey(pem)
	if err != nil {
		return fmt.Errorf("%s in the data folder: %w", keyFile, err)
	}
	c.Signers = append(c.Signers, key)
	w.keyNames[key.Public().ID()] = ""
	return nil
}

// needKeys is for a command that checks signatures, since with no key every one would look untrusted.
func (w *wiring) needKeys() error {
	if w.config.HasSharedStore() && len(w.config.Keys) == 0 {
		return errors.New("no key is configured to check verdicts with; set signing.key.<name>.public-pem, or add --server URL")
	}
	return nil
}

func addKey(ctx context.Context, c *engine.Config, k *config.Key) (err error) {
	var private signer.Signer
	var public signer.PublicKey
	if k.PublicPEM != "" {
		if public, err = signer.ParsePublicKey([]byte(k.PublicPEM)); err != nil {
			return fmt.Errorf("public-pem: %w", err)
		}
	}
	switch {
	case k.PrivatePEM != "" && k.KMSKeyID != "", *k == config.Key{}:
		return errors.New("give one of private-pem and kms-key-id, or public-pem alone for a retired key")
	case k.PrivatePEM != "":
		private, err = signer.ParsePrivateKey([]byte(k.PrivatePEM))
	case k.KMSKeyID != "":
		private, err = openKMS(ctx, k.KMSKeyID)
	default:
		c.RetiredKeys = append(c.RetiredKeys, public)
		return nil
	}
	if err == nil && k.PublicPEM != "" && private.Public().ID() != public.ID() {
		return errors.New("public-pem is not the public half of this key")
	}
	c.Signers = append(c.Signers, private)
	return err
}

func openKMS(ctx context.Context, id string) (signer.Signer, error) {
	settings, err := awsconfig.LoadDefaultConfig(ctx)
	if err != nil {
		return nil, err
	}
	return kms.New(ctx, settings, id)
}

// folderKey returns the data folder's key, and makes it on first use.
func (w *wiring) folderKey(ctx context.Context) ([]byte, error) {
	if w.config.HasSharedStore() {
		if w.signs {
			return nil, errors.New("with S3, replicas must share their key; set signing.key.<name>.private-pem, as from `provgate key generate`")
		}
		return signer.GenerateKey()
	}
	dir, err := w.dataFolder()
	if err != nil {
		return nil, err
	}
	if pem, err := os.ReadFile(filepath.Join(dir, keyFile)); !errors.Is(err, fs.ErrNotExist) {
		return pem, err
	}
	pem, err := signer.GenerateKey()
	if err != nil || !w.signs {
		return pem, err
	}
	// The store's write is durable, private to the user, and lets one of two first uses win.
	folder, err := storefs.Open(dir)
	if err != nil {
		return nil, err
	}
	if err := folder.Put(ctx, keyFile, pem); err != nil && !errors.Is(err, store.ErrExists) {
		return nil, err
	}
	w.madeKey = true
	return folder.Get(ctx, keyFile)
}

func printServerKey(cmd *cobra.Command, where places) error {
	r, err := where.remote(cmd)
	if err != nil {
		return err
	}
	reply, _, err := r.call(cmd.Context(), http.MethodGet, "/public-key", "", nil)
	if err != nil {
		return err
	}
	key, err := signer.ParsePublicKey(reply)
	if err == nil {
		_, err = cmd.OutOrStdout().Write(key.PEM())
	}
	return err
}

func keyCommand() *cobra.Command {
	generate := &cobra.Command{
		Use: "generate", Short: "Print a new ECDSA P-256 private key, for signing.key.<name>.private-pem",
		Example: "  (umask 077; provgate key generate > secrets/signing.key.main.private-pem)", Args: arguments(),
		RunE: func(cmd *cobra.Command, _ []string) error {
			pem, err := signer.GenerateKey()
			if err == nil {
				_, err = cmd.OutOrStdout().Write(pem)
			}
			return err
		},
	}
	var where places
	public := &cobra.Command{
		Use: "public", Short: "Print the public half of the key that signs verdicts",
		Example: "  provgate key public > provgate.pub.pem", Args: arguments(),
		RunE: func(cmd *cobra.Command, _ []string) error {
			if where.server != "" {
				return printServerKey(cmd, where)
			}
			settings, err := where.loadConfig(cmd)
			if err != nil {
				return err
			}
			var c engine.Config
			w := &wiring{places: &where, config: settings, signs: true}
			if err := w.addKeys(cmd.Context(), &c); err != nil {
				return err
			}
			if w.madeKey {
				printLines(cmd.ErrOrStderr(), "note: ", "this key is new, and has signed nothing; for a server's, give --server URL")
			}
			_, err = cmd.OutOrStdout().Write(c.Signers[0].Public().PEM())
			return err
		},
	}
	where.addFlags(public, "data", "config", "server")
	return group(&cobra.Command{Use: "key", Short: "Make a signing key, or print the public one", Example: public.Example}, generate, public)
}
