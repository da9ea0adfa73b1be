package policy

import (
	"bytes"
	"cmp"
	"fmt"
	"io/fs"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/internal/support/files"
	"github.com/provgate/provgate/internal/text"
	"github.com/provgate/provgate/internal/yamlx"
)

// Limits bound each policy file. A zero field has its default.
type Limits struct {
	// FileSize is in bytes, with aliases expanded. The default is 16 MiB.
	FileSize int64
	// Nesting is in levels. The default is 200.
	Nesting int
}

func (l Limits) yaml() yamlx.Limits {
	return yamlx.Limits{Bytes: cmp.Or(l.FileSize, 16<<20), Depth: cmp.Or(l.Nesting, 200)}
}

// Load reads a file, or every .yaml, .yml and .json file below a folder. Its error lists every
// fault, one to a line, each as "file:line:column: message".
func Load(root string, limits Limits) (*Set, error) {
	names, err := files.Find(root, isLoaded)
	if err != nil {
		return nil, fmt.Errorf("cannot read the policies: %w", err)
	}
	l := loader{limits: limits.yaml(), resolve: files.Beside}
	l.open = func(name string) ([]byte, error) { return files.Read(name, l.limits.Bytes) }
	return l.load(root, names)
}

// LoadFS is Load for policies that are embedded in a program.
func LoadFS(fsys fs.FS, limits Limits) (*Set, error) {
	var names []string
	err := fs.WalkDir(fsys, ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() && isLoaded(name) && !strings.Contains("/"+name, "/.") {
			names = append(names, name)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	l := loader{
		limits:  limits.yaml(),
		open:    func(name string) ([]byte, error) { return fs.ReadFile(fsys, name) },
		resolve: func(file, name string) string { return path.Join(path.Dir(file), name) },
	}
	return l.load("the embedded folder", names)
}

func isLoaded(name string) bool { return isPolicyFile(name) || isModuleFile(name) }

func isPolicyFile(name string) bool {
	return slices.Contains([]string{".yaml", ".yml", ".json"}, strings.ToLower(filepath.Ext(name))) && !files.IsTest(name)
}

// Stamp sums up the state of the files below root, and of those that the set names elsewhere.
// It changes when one of them does, so a server can tell when to load them again.
func (s *Set) Stamp(root string) string {
	names, err := files.Find(root, func(string) bool { return true })
	return fmt.Sprint(err, files.Stamp(append(names, s.files...)))
}

type loader struct {
	limits  yamlx.Limits
	open    func(name string) ([]byte, error)
	resolve func(file, name string) string

	set    Set
	all    []*document
	faults []*yamlx.Error
}

func (l *loader) load(root string, names []string) (*Set, error) {
	var modules []string
	for _, name := range names {
		if isModuleFile(name) {
			modules = append(modules, name)
		} else {
			l.loadFile(name)
		}
	}
	l.set.warnOfUnnamedModules(modules)
	slices.SortStableFunc(l.set.documents, func(a, b *document) int { return cmp.Compare(a.URI(), b.URI()) })
	selected := l.set.link()
	for _, d := range l.all {
		l.faults = append(l.faults, d.Errors...)
	}
	if len(l.faults) > 0 {
		return nil, yamlx.Join(l.faults)
	}
	if len(l.all) == 0 && len(modules) > 0 {
		return nil, fmt.Errorf("%s has Rego, but no policy that runs it; add one of the kind Rego, and give the folder", root)
	}
	if len(l.all) == 0 {
		return nil, fmt.Errorf("there are no policies in %s; `provgate policy init` writes some to start from", root)
	}
	return &l.set, l.set.compile(selected)
}

func (l *loader) loadFile(name string) {
	data, err := l.open(name)
	if err != nil {
		l.faults = append(l.faults, &yamlx.Error{Position: yamlx.Position{File: name, Line: 1, Column: 1}, Message: err.Error()})
		return
	}
	if isData(name, data) {
		return
	}
	roots, fault := yamlx.Parse(name, data, l.limits)
	var documents []*document
	for _, root := range roots {
		d := &document{Decoder: yamlx.NewDecoder(name, root)}
		d.read = func(other string) ([]byte, string, error) {
			file := l.resolve(name, other)
			l.set.files = append(l.set.files, file)
			data, err := l.open(file)
			return data, file, err
		}
		d.decode(root)
		documents = append(documents, d)
	}
	var faults []*yamlx.Error
	if fault != nil {
		faults = append(faults, fault)
	}
	for _, d := range documents {
		faults = append(faults, d.Errors...)
	}
	if causes := yamlx.MisplacedSpaces(name, data, faults); causes != nil {
		l.faults = append(l.faults, causes...)
		return
	}
	if fault != nil {
		l.faults = append(l.faults, fault)
	}
	l.all = append(l.all, documents...)
	for _, d := range documents {
		if d.spec != nil {
			l.set.documents = append(l.set.documents, d)
		}
	}
}

// isData tells the trusted roots and test evidence that lie beside policies from policies in JSON.
func isData(name string, data []byte) bool {
	if !strings.EqualFold(filepath.Ext(name), ".json") {
		return false
	}
	decoded, err := text.Decode(data)
	return err == nil && !bytes.Contains(decoded, []byte("apiVersion")) && !bytes.Contains(decoded, []byte(`"spec"`))
}

// DecodeText reads a file's bytes as policies are read: UTF-8, whose byte-order mark is dropped,
// or UTF-16, with any line endings. It returns plain UTF-8 with line feeds.
func DecodeText(data []byte) ([]byte, error) { return text.DecodeLines(data) }
