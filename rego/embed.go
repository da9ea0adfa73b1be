// Package rego embeds the Rego library that every bundle is made from.
package rego

import "embed"

// FS holds the modules, each at the path that it has in a bundle, and their tests.
//
//go:embed provgate
var FS embed.FS
