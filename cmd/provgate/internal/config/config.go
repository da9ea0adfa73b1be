// Package config reads provgate's configuration from a file or a folder, and from the environment.
package config

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/provgate/provgate/connectors/develocity"
	"github.com/provgate/provgate/connectors/osv"
	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/policy"
	"github.com/provgate/provgate/engine/store/artifactory"
	"github.com/provgate/provgate/engine/store/s3"
	"github.com/provgate/provgate/internal/oci"
	"github.com/provgate/provgate/server"
)

// Config is the whole configuration. What is not set is zero, and has its user's default.
type Config struct {
	// Policies is a configuration folder's policies/, if it has one.
	Policies string

	Listen, ManagementListen string
	BaseURL, VerifierID      string
	CertFile, KeyFile        string
	Provenance               bool
	ImageNaming              oci.Naming
	Admission                Admission
	Index                    Index
	StorageFormat            int

	Keys        Named[Key]
	S3          Named[s3.Config]
	Artifactory Named[artifactory.Config]
	Develocity  Named[develocity.Config]
	Issuers     Named[Issuer]
	Credentials map[string]map[string]string
	Users       map[string]string
	OSV         osv.Config

	EngineLimits engine.Limits
	ServerLimits server.Limits
	PolicyLimits policy.Limits

	// Warnings name the keys that were ignored.
	Warnings []string
}

// Admission is the listener of the admission webhook.
type Admission struct{ Listen, CertFile, KeyFile, ClientCAFile string }

// Index says where the index is. No URL means SQLite in the data folder.
type Index struct {
	URL     string
	Recheck time.Duration
}

// IsOff reports whether there is to be none.
func (i Index) IsOff() bool { return i.URL == indexOff }

// Key is one entry of signing.key.
type Key struct{ PrivatePEM, PublicPEM, KMSKeyID string }

// Issuer is one entry of oidc.issuers.
type Issuer struct{ URI, CAFile, TokenFile string }

// Named holds the instances of one thing.
type Named[T any] map[string]*T

func (n Named[T]) get(name string) *T {
	if n[name] == nil {
		n[name] = new(T)
	}
	return n[name]
}

// Names returns the names in order.
func (n Named[T]) Names() []string { return slices.Sorted(maps.Keys(n)) }

// HasSharedStore reports whether evidence is kept where replicas can share it, rather than in the data folder.
func (c *Config) HasSharedStore() bool { return len(c.S3) > 0 }

// property is one value, and where it came from. Errors name the place and never the value.
type property struct{ key, value, origin string }

// Load reads path, which may be empty, and then the PROVGATE_* variables of environ.
func Load(path string, environ []string) (*Config, error) {
	c := &Config{
		Listen: "127.0.0.1:8080", ManagementListen: "127.0.0.1:9090",
		Keys: Named[Key]{}, S3: Named[s3.Config]{}, Artifactory: Named[artifactory.Config]{}, Develocity: Named[develocity.Config]{},
		Credentials: map[string]map[string]string{}, Users: map[string]string{}, Issuers: Named[Issuer]{},
	}
	var properties []property
	if path != "" {
		var err error
		if properties, err = c.read(path); err != nil {
			return nil, fmt.Errorf("cannot read the configuration: %w", err)
		}
	}
	errs := c.apply(properties)
	files := []*string{&c.CertFile, &c.KeyFile, &c.Admission.CertFile, &c.Admission.KeyFile, &c.Admission.ClientCAFile}
	for _, issuer := range c.Issuers {
		files = append(files, &issuer.CAFile, &issuer.TokenFile)
	}
	for _, file := range files {
		*file = beside(path, *file)
	}
	errs = append(errs, c.apply(fromEnvironment(environ, properties))...)
	if (c.CertFile == "") != (c.KeyFile == "") {
		errs = append(errs, errors.New("give both server.tls.cert-file and server.tls.key-file, or neither"))
	}
	if (c.Admission.CertFile == "") != (c.Admission.KeyFile == "") {
		errs = append(errs, errors.New("give both server.admission-tls.cert-file and key-file, or neither"))
	}
	return c, errors.Join(errs...)
}

func (c *Config) apply(properties []property) (errs []error) {
	for _, p := range properties {
		s, names := find(p.key)
		switch {
		case s != nil:
			if err := s.set(c, names, strings.TrimSpace(p.value)); err != nil {
				errs = append(errs, fmt.Errorf("%s: %s: %w", p.origin, p.key, err))
			}
		case governorOnly.MatchString(p.key):
			c.Warnings = append(c.Warnings, fmt.Sprintf("%s: %s has no meaning for provgate, and is ignored", p.origin, p.key))
		case secretLike.MatchString(p.key):
			errs = append(errs, fmt.Errorf("%s: a line is no key, and may be part of a secret; give a value of several lines a file of its own under secrets/", p.origin))
		default:
			errs = append(errs, fmt.Errorf("%s: unknown key %.120q%s", p.origin, p.key, suggest(p.key)))
		}
	}
	return errs
}

// beside resolves a file name against the configuration's own folder.
func beside(path, name string) string {
	if name == "" || filepath.IsAbs(name) {
		return name
	}
	if info, err := os.Stat(path); err == nil && !info.IsDir() {
		path = filepath.Dir(path)
	}
	return filepath.Join(path, name)
}
