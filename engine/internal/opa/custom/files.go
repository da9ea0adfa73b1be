package custom

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"

	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/provgate/provgate/engine/internal/match/purl"
)

// File is one file of a check in a bundle.
type File struct {
	Path, Source string
	// Printing is the source in which print() calls are reached, if it has any.
	Printing string
	// Origin is the position of the author's source, or -1 for the glue that provgate wrote.
	Origin int
}

// Files returns the check's files. They keep their own packages, or if isolated, go under a prefix of their own.
// A gate needs that if the packages of two checks clash, as two that are each `package main` do.
func (c *Check) Files(isolated bool) []File {
	prefix := "provgate.custom." + c.Name
	home := c.packagePath()
	if isolated {
		home = ast.MustParseRef("data." + prefix).Concat(home[1:])
	}
	files := []File{c.glue(home)}
	for i, module := range c.modules {
		edits := unindexed(module, c.modules)
		folder := "custom/"
		if isolated {
			edits = append(edits, movedUnder(prefix, module)...)
			folder += c.Name + "/"
		}
		prints := withoutPrints(module, c.modules)
		file := File{Path: folder + c.fileName(i), Source: apply(c.sources[i], edits, prints), Origin: i}
		if prints != nil {
			file.Printing = apply(c.sources[i], edits)
		}
		files = append(files, file)
	}
	return files
}

// The package path is printed from its syntax tree, so no text of the author's is spliced in.
func (c *Check) glue(home ast.Ref) File {
	file := File{
		Path:   "provgate/modules/" + c.Name + ".rego",
		Source: "package provgate.modules." + c.Name + "\n",
		Origin: -1,
	}
	for _, name := range c.outputs {
		file.Source += fmt.Sprintf("\n%s := %s\n", name, home.Append(ast.StringTerm(name)))
	}
	return file
}

// fileName follows from the package, and from the source if the package has several.
func (c *Check) fileName(i int) string {
	path := c.modules[i].Package.Path
	name := purl.Escape(strings.TrimPrefix(path.String(), "data."), "")
	if len(c.sourcesOf(path)) > 1 {
		name += fmt.Sprintf("-%.4x", sha256.Sum256([]byte(c.sources[i])))
	}
	return name + ".rego"
}

func (c *Check) sourcesOf(path ast.Ref) (sources []string) {
	for i, module := range c.modules {
		if module.Package.Path.Equal(path) {
			sources = append(sources, c.sources[i])
		}
	}
	slices.Sort(sources)
	return sources
}

// Clash reports whether one of the checks would change another, if they shared the root of data.
func Clash(checks []*Check) bool {
	for _, a := range checks {
		for _, b := range checks {
			if a.Name != b.Name && a.reachesInto(b) {
				return true
			}
		}
	}
	return false
}

func (c *Check) reachesInto(other *Check) bool {
	for _, own := range c.modules {
		for _, theirs := range other.modules {
			path := theirs.Package.Path
			// A package below another's is part of that one's document, and may collide with a rule of it.
			if own.Package.Path.HasPrefix(path) &&
				!slices.Equal(c.sourcesOf(own.Package.Path), other.sourcesOf(own.Package.Path)) {
				return true
			}
		}
	}
	return false
}
