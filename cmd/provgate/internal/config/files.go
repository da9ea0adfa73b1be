package config

import (
	"cmp"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/magiconair/properties"

	"github.com/provgate/provgate/engine/policy"
	"github.com/provgate/provgate/internal/yamlx"
)

const deepestKey = 16

var applicationFiles = []string{"application.yml", "application.yaml", "application.properties"}

// read takes a file, or a folder in the Governor's layout. Later properties win.
func (c *Config) read(path string) ([]property, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	if !info.IsDir() {
		return readFile(path)
	}
	entries, err := os.ReadDir(path)
	if err != nil {
		return nil, err
	}
	var all []property
	known := false
	for _, entry := range entries {
		var found []property
		switch name, file := strings.ToLower(entry.Name()), filepath.Join(path, entry.Name()); {
		case name == "policies":
			c.Policies = file
		case name == "properties" || name == "secrets":
			found, err = readTree(file, nil)
		case slices.Contains(applicationFiles, name):
			found, err = readFile(file)
		default:
			continue
		}
		if all, known = append(all, found...), true; err != nil {
			return nil, err
		}
	}
	if !known {
		return nil, fmt.Errorf("%s has no policies/, properties/, secrets/ or application.yml; for a folder of policies, use --policies", path)
	}
	return all, nil
}

// readTree reads a file for each property. Skipping dot-entries and following links reads a
// Kubernetes volume once, through its ..data link.
func readTree(dir string, parents []string) (all []property, _ error) {
	entries, err := os.ReadDir(dir)
	if err != nil || len(parents) > deepestKey {
		return nil, cmp.Or(err, fmt.Errorf("%s is nested too deeply", dir))
	}
	var single []property
	for _, entry := range slices.DeleteFunc(entries, func(e fs.DirEntry) bool { return strings.HasPrefix(e.Name(), ".") }) {
		file, key := filepath.Join(dir, entry.Name()), append(slices.Clone(parents), entry.Name())
		info, err := os.Stat(file)
		var found []property
		switch {
		case err != nil:
		case info.IsDir():
			found, err = readTree(file, key)
		case slices.Contains(applicationFiles, strings.ToLower(entry.Name())):
			found, err = readFile(file)
		default:
			var value []byte
			value, err = readText(file)
			single = append(single, property{strings.Join(key, "."), string(value), file})
		}
		if all = append(all, found...); err != nil {
			return nil, err
		}
	}
	return append(all, single...), nil
}

func readText(file string) ([]byte, error) {
	data, err := os.ReadFile(file)
	if err != nil {
		return nil, err
	}
	if data, err = policy.DecodeText(data); err != nil {
		return nil, fmt.Errorf("%s: %w", file, err)
	}
	return data, nil
}

func readFile(file string) (all []property, _ error) {
	data, err := readText(file)
	if err != nil {
		return nil, err
	}
	if strings.EqualFold(filepath.Ext(file), ".properties") {
		loaded, err := (&properties.Loader{Encoding: properties.UTF8, DisableExpansion: true}).LoadBytes(data)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", file, err)
		}
		for _, key := range loaded.Keys() {
			all = append(all, property{key, loaded.Map()[key], file})
		}
		return all, nil
	}
	return readYAML(file, data)
}

func readYAML(file string, data []byte) (all []property, _ error) {
	const largest = 16 << 20
	leaves, err := yamlx.Flatten(file, data, yamlx.Limits{Bytes: largest, Depth: deepestKey})
	for _, leaf := range leaves {
		if leaf.IsList && !governorOnly.MatchString(leaf.Key) || leaf.Key == "" {
			return nil, fmt.Errorf("%s: expected keys with single values, as in `server.listen: 127.0.0.1:8080`", leaf.Position)
		}
		all = append(all, property{leaf.Key, leaf.Value, leaf.String()})
	}
	return all, err
}
