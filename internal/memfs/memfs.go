// Package memfs gives files that are in memory to code that reads a folder.
package memfs

import (
	"io/fs"
	"testing/fstest"
)

// Of takes the files by their slash-separated paths.
func Of(files map[string][]byte) fs.FS {
	folder := fstest.MapFS{}
	for name, data := range files {
		folder[name] = &fstest.MapFile{Data: data}
	}
	return folder
}
