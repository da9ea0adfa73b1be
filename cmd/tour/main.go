// Command tour fills a new folder with policies and a made-up fleet, for `make tour` to serve.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/policy"
	"github.com/provgate/provgate/engine/signer"
	"github.com/provgate/provgate/engine/store"
	"github.com/provgate/provgate/engine/store/fs"
	"github.com/provgate/provgate/internal/tour"
)

func main() {
	err := errors.New("give the path of a folder that does not exist yet")
	if len(os.Args) == 2 {
		err = run(os.Args[1])
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "tour:", err)
		os.Exit(2)
	}
}

func run(folder string) error {
	if err := os.Mkdir(folder, 0o750); err != nil {
		return err
	}
	now := time.Now()
	data := filepath.Join(folder, "data")
	stored, err := fs.Open(data)
	if err != nil {
		return err
	}
	policies, policiesErr := writePolicies(filepath.Join(folder, "policies.yaml"), now)
	key, keyErr := writeKey(filepath.Join(data, "signing-key.pem"))
	if err := errors.Join(policiesErr, keyErr); err != nil {
		return err
	}
	config := engine.Config{
		Policies: policies,
		Stores:   []store.Store{stored},
		Signers:  []signer.Signer{key},
		BaseURL:  "http://127.0.0.1:8080",
		Version:  "tour",
	}
	return tour.Fill(context.Background(), config, now)
}

func writePolicies(file string, now time.Time) (*policy.Set, error) {
	yaml, err := tour.Policies(now)
	if err == nil {
		err = os.WriteFile(file, []byte(yaml), 0o600)
	}
	if err != nil {
		return nil, err
	}
	return policy.Load(file, policy.Limits{})
}

func writeKey(file string) (signer.Signer, error) {
	pem, err := signer.GenerateKey()
	if err == nil {
		err = errors.Join(os.MkdirAll(filepath.Dir(file), 0o700), os.WriteFile(file, pem, 0o600))
	}
	if err != nil {
		return nil, err
	}
	return signer.ParsePrivateKey(pem)
}
