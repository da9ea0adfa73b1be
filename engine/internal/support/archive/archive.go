// Package archive writes and reads tar.gz files that depend only on their files' names and content.
package archive

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"slices"
	"strings"
	"time"
)

// Write archives files, by their slash-separated paths.
func Write(files map[string][]byte) ([]byte, error) { return write(files, gzip.DefaultCompression) }

// WriteQuickly is for what every command writes as it starts.
func WriteQuickly(files map[string][]byte) ([]byte, error) { return write(files, gzip.BestSpeed) }

func write(files map[string][]byte, level int) ([]byte, error) {
	var out bytes.Buffer
	zipped, err := gzip.NewWriterLevel(&out, level)
	if err != nil {
		return nil, err
	}
	w := tar.NewWriter(zipped)
	for _, name := range slices.Sorted(maps.Keys(files)) {
		header := &tar.Header{Typeflag: tar.TypeReg, Name: name, Mode: 0o644, Size: int64(len(files[name])), ModTime: time.Unix(0, 0)}
		if err := w.WriteHeader(header); err != nil {
			return nil, err
		}
		if _, err := w.Write(files[name]); err != nil {
			return nil, err
		}
	}
	err = errors.Join(w.Close(), zipped.Close())
	return out.Bytes(), err
}

// Read unpacks at most limit bytes. It refuses anything but folders, and plain files with local paths.
func Read(data []byte, limit int64) (map[string][]byte, error) {
	zipped, err := gzip.NewReader(bytes.NewReader(data))
	if err != nil {
		return nil, err
	}
	files := map[string][]byte{}
	for r := tar.NewReader(io.LimitReader(zipped, limit)); ; {
		header, err := r.Next()
		if errors.Is(err, io.EOF) {
			return files, nil
		} else if err != nil {
			return nil, err
		}
		if header.Typeflag == tar.TypeDir {
			continue
		}
		name := strings.TrimPrefix(header.Name, "./")
		if header.Typeflag != tar.TypeReg || !fs.ValidPath(name) {
			return nil, fmt.Errorf("the archive holds %q, which is not a plain file inside it", header.Name)
		}
		if files[name], err = io.ReadAll(r); err != nil {
			return nil, err
		}
	}
}
