package main

import (
	"cmp"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/hex"
	"errors"
	"fmt"
	"hash"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/spf13/cobra"

	"github.com/provgate/provgate/cmd/provgate/internal/config"
	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/policy"
	"github.com/provgate/provgate/policies"
)

// places says where policies, data and configuration are, or else which server has them.
type places struct{ policies, data, config, server string }

func (p *places) addFlags(cmd *cobra.Command, names ...string) {
	for _, name := range names {
		flag := map[string]struct {
			value *string
			usage string
		}{
			"policies": {&p.policies, "a policy file or folder `PATH` (default: the built-in starter pack)"},
			"data":     {&p.data, "the `DIR` for evidence, verdicts and the signing key (default: your data folder)"},
			"config":   {&p.config, "a configuration file or folder `PATH`"},
			"server":   {&p.server, "ask the provgate at this `URL`, with PROVGATE_TOKEN, or PROVGATE_USERNAME and PROVGATE_PASSWORD"},
		}[name]
		cmd.Flags().StringVar(flag.value, name, os.Getenv("PROVGATE_"+strings.ToUpper(name)), flag.usage)
	}
}

func (p *places) loadConfig(cmd *cobra.Command) (*config.Config, error) {
	c, err := config.Load(p.config, os.Environ())
	if err != nil {
		return nil, err
	}
	printLines(cmd.ErrOrStderr(), "warning: ", strings.Join(c.Warnings, "\n"))
	p.policies = cmp.Or(p.policies, c.Policies)
	return c, nil
}

func (p *places) loadPolicies(c *config.Config) (*policy.Set, error) {
	if p.policies == "" {
		return policy.LoadFS(policies.Starter(), c.PolicyLimits)
	}
	return policy.Load(p.policies, c.PolicyLimits)
}

// noteStarterPack is for whoever forgot --policies, since a copy of the pack keeps its gate's name.
func (p *places) noteStarterPack(cmd *cobra.Command) {
	if p.policies == "" {
		printLines(cmd.ErrOrStderr(), "note: ", "the policies are the built-in starter pack; give --policies for your own")
	}
}

func (p *places) dataFolder() (string, error) {
	if p.data != "" {
		return p.data, nil
	}
	base, err := os.Getenv("XDG_DATA_HOME"), error(nil)
	switch {
	case base != "":
	case runtime.GOOS == "windows":
		base, err = os.UserCacheDir() // %LocalAppData%
	case runtime.GOOS == "darwin":
		base, err = os.UserConfigDir() // ~/Library/Application Support
	default:
		base, err = os.UserHomeDir()
		base = filepath.Join(base, ".local", "share")
	}
	if err != nil {
		return "", fmt.Errorf("there is no data folder (%w); name one with --data DIR", err)
	}
	return filepath.Join(base, "provgate"), nil
}

// artifactFlags name the artifact that a command is about.
type artifactFlags struct {
	file, algorithm, digest string
	repositories            []string
}

func (f *artifactFlags) addFlags(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.file, "file", "", "the artifact's `PATH`, to take its digest from")
	cmd.Flags().StringVar(&f.algorithm, "digest-algorithm", "sha256", "sha256 or sha512, for --file")
	cmd.Flags().StringVar(&f.digest, "digest", "", "the artifact's digest, as `ALG:HEX`")
	cmd.Flags().StringArrayVar(&f.repositories, "repository", nil, "the `URL` of the repository that holds the artifact, in place of the purl's repository_url")
}

var errNoDigest = errors.New("the artifact's digest is missing; give --file PATH or --digest sha256:HEX")

func (f *artifactFlags) artifact(purl string) (a attest.Artifact, repositories []string, err error) {
	if _, err := attest.ParsePackage(purl); err != nil {
		return a, nil, err
	}
	var digest attest.Digest
	switch {
	case f.file != "" && f.digest != "":
		err = errors.New("give --file or --digest, not both")
	case f.file != "":
		digest, err = digestOf(f.file, strings.ToLower(f.algorithm))
	case f.digest != "":
		digest, err = attest.ParseDigest(f.digest)
	case !strings.HasPrefix(purl, "pkg:oci/") || !strings.Contains(purl, "@sha"):
		err = errNoDigest
	}
	if err != nil {
		return a, nil, err
	}
	if repositories, err = f.repositoriesOr(""); err != nil {
		return a, nil, err
	}
	if len(repositories) == 0 {
		if repositories, err = attest.RepositoriesInPurl(purl); err != nil {
			return a, nil, err
		}
	}
	a, err = attest.ParseArtifact(purl, digest)
	return a, repositories, err
}

func (f *artifactFlags) repositoriesOr(otherwise string) ([]string, error) {
	repositories, err := attest.ParseRepositories(cmp.Or(strings.Join(f.repositories, ","), otherwise))
	if err != nil {
		return nil, fmt.Errorf("--repository: %w", err)
	}
	return repositories, nil
}

func digestOf(path, algorithm string) (attest.Digest, error) {
	newHash := map[string]func() hash.Hash{"sha256": sha256.New, "sha512": sha512.New}[algorithm]
	if newHash == nil {
		return attest.Digest{}, fmt.Errorf("--digest-algorithm must be sha256 or sha512, not %q", algorithm)
	}
	h := newHash()
	file, err := os.Open(path)
	if err == nil {
		defer file.Close()
		_, err = io.Copy(h, file)
	}
	if err != nil {
		return attest.Digest{}, unreadable("--file", path, err)
	}
	return attest.NewDigest(algorithm, hex.EncodeToString(h.Sum(nil)))
}

func unreadable(flag, path string, err error) error {
	if pathErr := new(*fs.PathError); errors.As(err, pathErr) {
		err = (*pathErr).Err
	}
	return fmt.Errorf("cannot read %s: %w; give %s the path of a file", path, err, flag)
}
