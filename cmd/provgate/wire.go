package main

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/provgate/provgate/cmd/provgate/internal/config"
	"github.com/provgate/provgate/connectors"
	"github.com/provgate/provgate/connectors/develocity"
	"github.com/provgate/provgate/connectors/osv"
	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/policy"
	"github.com/provgate/provgate/engine/store/artifactory"
	"github.com/provgate/provgate/engine/store/fs"
	"github.com/provgate/provgate/engine/store/s3"
	"github.com/provgate/provgate/internal/instance"
)

// wiring puts an engine together from the configuration.
type wiring struct {
	*places
	config *config.Config
	// signs is false for a command that only reads, which then makes no key.
	signs    bool
	observer connectors.Observer
	// mirrored, if set, is the server whose stores and keys stand in for the configured ones.
	mirrored *remote

	runner *connectors.Runner
	// madeKey is set once this command has made the data folder's key.
	madeKey bool
	// keyNames holds the name of each key that signs, by its id. The data folder's has none.
	keyNames map[string]string
}

func (w *wiring) engine(ctx context.Context, set *policy.Set) (*engine.Engine, error) {
	c := engine.Config{
		Policies:         set,
		BaseURL:          w.baseURL(),
		VerifierID:       w.config.VerifierID,
		Version:          currentVersion(),
		Limits:           w.config.EngineLimits,
		StorageFormat:    w.config.StorageFormat,
		WriteChangeNotes: !w.config.Index.IsOff(),
	}
	type step = func(context.Context, *engine.Config) error
	steps := []step{w.addSources, w.addStores, w.addKeys, w.addRegistries}
	if w.mirrored != nil {
		steps = []step{w.addSources, w.mirrored.mirror}
	}
	for _, step := range steps {
		if err := step(ctx, &c); err != nil {
			return nil, err
		}
	}
	return engine.New(c)
}

func (w *wiring) baseURL() string {
	scheme := "http://"
	if w.config.CertFile != "" {
		scheme = "https://"
	}
	address := w.config.Listen
	if address == "" || address[0] == ':' {
		address = "localhost" + address
	}
	return cmp.Or(w.config.BaseURL, scheme+address)
}

func (w *wiring) addStores(ctx context.Context, c *engine.Config) error {
	for _, name := range w.config.S3.Names() {
		settings := *w.config.S3[name]
		settings.Name = name
		bucket, err := s3.Open(ctx, settings)
		if err != nil {
			return fmt.Errorf("s3.instances.%s: %w", name, err)
		}
		c.Stores = append(c.Stores, bucket)
	}
	if len(c.Stores) > 0 {
		return nil
	}
	dir, err := w.dataFolder()
	if err != nil {
		return err
	}
	local, err := fs.Open(dir)
	c.Stores = append(c.Stores, local)
	return err
}

func (w *wiring) addRegistries(_ context.Context, c *engine.Config) error {
	for _, name := range w.config.Artifactory.Names() {
		settings := *w.config.Artifactory[name]
		settings.Name = name
		settings.Client = connectors.NewClient(connectors.ClientOptions{
			Source:   instance.Artifactory.Named(name),
			Observer: w.observer,
			Timeout:  2 * time.Minute,
			MaxSize:  2 * w.config.EngineLimits.WithDefaults().AttachmentSize,
		})
		settings.Aliases = &artifactory.Aliases{ByKeyID: w.keyNames}
		registry, err := artifactory.Open(settings)
		if err != nil {
			return fmt.Errorf("artifactory.instances.%s: %w", name, err)
		}
		c.Registries = append(c.Registries, registry)
	}
	return nil
}

func (w *wiring) addSources(_ context.Context, c *engine.Config) (err error) {
	if w.runner, err = connectors.NewRunner(w.config.Credentials, w.observer); err != nil {
		return err
	}
	c.Fetcher, w.config.OSV.Observer = w.runner, w.observer
	if c.Advisories, err = osv.New(w.config.OSV); err != nil {
		return err
	}
	var instances []develocity.Config
	for _, name := range w.config.Develocity.Names() {
		settings := *w.config.Develocity[name]
		settings.Name, settings.Observer = name, w.observer
		instances = append(instances, settings)
	}
	if len(instances) > 0 {
		c.Builds, err = develocity.New(instances...)
	}
	return err
}
