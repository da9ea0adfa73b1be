// Package policies embeds the starter pack: the policies that apply when none are named.
package policies

import (
	"embed"
	"io/fs"
)

//go:embed starter
var files embed.FS

// Starter returns the starter pack's files, which define the gate "release".
func Starter() fs.FS {
	starter, _ := fs.Sub(files, "starter") // It fails only on a malformed name.
	return starter
}
