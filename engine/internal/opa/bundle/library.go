package bundle

import (
	"io/fs"
	"maps"
	"path"
	"regexp"
	"strings"

	"github.com/provgate/provgate/internal/text"
	"github.com/provgate/provgate/rego"
)

const libraryFolder = "provgate"

var libraryImport = regexp.MustCompile(`(?m)^import data\.provgate\.([\w.]+)$`)

// library returns a bundle's files: those given, a file or a package of the library, and every package that any of them imports.
func library(given map[string][]byte, start string) (map[string][]byte, error) {
	files := map[string][]byte{manifestFile: []byte(manifest)}
	maps.Copy(files, given)
	// The compiler writes these two.
	seen := map[string]bool{"gate": true, "checks": true}
	wanted := []string{start}
	for _, source := range given {
		wanted = append(wanted, importsOf(source)...)
	}
	for ; len(wanted) > 0; wanted = wanted[1:] {
		if seen[wanted[0]] {
			continue
		}
		seen[wanted[0]] = true
		sources, err := sourcesAt(path.Join(libraryFolder, wanted[0]))
		if err != nil {
			return nil, err
		}
		for file, source := range sources {
			files[file] = source
			wanted = append(wanted, importsOf(source)...)
		}
	}
	return files, nil
}

func importsOf(source []byte) (folders []string) {
	for _, match := range libraryImport.FindAllSubmatch(source, -1) {
		folders = append(folders, strings.ReplaceAll(string(match[1]), ".", "/"))
	}
	return folders
}

func sourcesAt(place string) (map[string][]byte, error) {
	sources := map[string][]byte{}
	err := fs.WalkDir(rego.FS, place, func(file string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() || strings.HasSuffix(file, "_test.rego") {
			return err
		}
		source, err := rego.FS.ReadFile(file)
		if err == nil {
			// A checkout with Windows line endings must give the same bundle.
			sources[file], err = text.DecodeLines(source)
		}
		return err
	})
	return sources, err
}
