package config

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/magiconair/properties"
	"go.yaml.in/yaml/v3"

	"github.com/provgate/provgate/engine/policy"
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
	f := flattener{file: file}
	for dec := yaml.NewDecoder(bytes.NewReader(data)); ; {
		var document yaml.Node
		if err := dec.Decode(&document); errors.Is(err, io.EOF) {
			return f.properties, nil
		} else if err != nil {
			return nil, fmt.Errorf("%s: %w", file, err)
		}
		for _, root := range document.Content {
			if err := f.flatten(root, "", 0); err != nil {
				return nil, err
			}
		}
	}
}

// flattener turns nested YAML into dotted keys. Values keep their spelling.
type flattener struct {
	file       string
	properties []property
	visited    int
}

func (f *flattener) flatten(node *yaml.Node, key string, depth int) error {
	const mostNodes = 100_000
	place := fmt.Sprintf("%s:%d:%d", f.file, node.Line, node.Column)
	f.visited++
	switch {
	case depth > deepestKey || f.visited > mostNodes:
		return fmt.Errorf("%s: the file is nested too deeply, or its aliases expand too far", place)
	case node.Kind == yaml.AliasNode:
		return f.flatten(node.Alias, key, depth+1)
	case node.Kind == yaml.MappingNode:
		return f.flattenMapping(node, key, depth)
	case node.ShortTag() == "!!null":
		return nil
	case node.Kind == yaml.SequenceNode && !governorOnly.MatchString(key), key == "":
		return fmt.Errorf("%s: expected keys with single values, as in `server.listen: 127.0.0.1:8080`", place)
	}
	f.properties = append(f.properties, property{key, node.Value, place})
	return nil
}

func (f *flattener) flattenMapping(node *yaml.Node, prefix string, depth int) error {
	pairs := slices.Collect(slices.Chunk(node.Content, 2))
	// What is merged goes first, so that the mapping's own keys win.
	for _, pair := range pairs {
		sources := []*yaml.Node{pair[1]}
		if pair[1].Kind == yaml.SequenceNode {
			sources = pair[1].Content
		}
		for i := len(sources) - 1; i >= 0 && pair[0].ShortTag() == "!!merge"; i-- {
			if err := f.flatten(sources[i], prefix, depth+1); err != nil {
				return err
			}
		}
	}
	seen := map[string]bool{}
	for _, pair := range slices.DeleteFunc(pairs, func(pair []*yaml.Node) bool { return pair[0].ShortTag() == "!!merge" }) {
		key := strings.TrimPrefix(prefix+"."+pair[0].Value, ".")
		if seen[key] {
			return fmt.Errorf("%s:%d:%d: duplicate key %q", f.file, pair[0].Line, pair[0].Column, key)
		}
		seen[key] = true
		if err := f.flatten(pair[1], key, depth+1); err != nil {
			return err
		}
	}
	return nil
}
