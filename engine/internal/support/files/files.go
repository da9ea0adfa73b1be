// Package files finds and reads policy files on disk.
package files

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// Find returns root if it is a file, or else the files below it that keep accepts. It skips
// dot-entries and follows links, which is how Kubernetes' ..data folders are read once.
func Find(root string, keep func(name string) bool) ([]string, error) {
	info, err := os.Stat(root)
	if err != nil {
		return nil, err
	}
	if !info.IsDir() {
		return []string{root}, nil
	}
	return walk(root, []fs.FileInfo{info}, keep)
}

func walk(dir string, parents []fs.FileInfo, keep func(string) bool) ([]string, error) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	var found []string
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), ".") {
			continue
		}
		name := filepath.Join(dir, entry.Name())
		info, err := os.Stat(name)
		switch {
		case err != nil:
			return nil, err
		case !info.IsDir():
			if keep(name) {
				found = append(found, name)
			}
		case !slices.ContainsFunc(parents, func(parent fs.FileInfo) bool { return os.SameFile(parent, info) }):
			below, err := walk(name, append(parents, info), keep)
			if err != nil {
				return nil, err
			}
			found = append(found, below...)
		}
	}
	return found, nil
}

// IsTest reports whether a file holds YAML test cases.
func IsTest(name string) bool {
	name = strings.ToLower(name)
	return strings.HasSuffix(name, "_test.yaml") || strings.HasSuffix(name, "_test.yml")
}

// Beside resolves a name that is relative to another file.
func Beside(file, name string) string {
	if filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(filepath.Dir(file), filepath.FromSlash(name))
}

// Read reads a file of at most limit bytes. Its errors leave the name to the caller.
func Read(name string, limit int64) ([]byte, error) {
	file, err := os.Open(name)
	if pathErr := new(*fs.PathError); errors.As(err, pathErr) {
		return nil, (*pathErr).Err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, limit+1))
	if int64(len(data)) > limit {
		return nil, fmt.Errorf("the file is over the limit of %d bytes", limit)
	}
	return data, err
}

// Stamp describes each file by its real path, size and time of change.
func Stamp(names []string) string {
	var b strings.Builder
	for _, name := range slices.Compact(slices.Sorted(slices.Values(names))) {
		target, _ := filepath.EvalSymlinks(name)
		if info, err := os.Stat(name); err == nil {
			fmt.Fprintln(&b, target, info.Size(), info.ModTime().UnixNano())
		}
	}
	return b.String()
}
