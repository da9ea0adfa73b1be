package main

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/provgate/provgate/engine"
)

// evidenceFlags name the files that a command hands in.
type evidenceFlags struct{ attach, documents []string }

func (f *evidenceFlags) addFlags(cmd *cobra.Command) {
	cmd.Flags().StringArrayVar(&f.attach, "attach", nil,
		"an SBOM, a scanner's report, a VEX document, a SARIF log or an attestation `FILE`; may be repeated")
	cmd.Flags().StringArrayVar(&f.documents, "document", nil,
		"JSON of your own as `NAME=FILE`, for Rego policies on the type urn:provgate:document:NAME; may be repeated")
}

func (f *evidenceFlags) paths() []string {
	paths := slices.Clone(f.attach)
	for _, document := range f.documents {
		_, path, _ := strings.Cut(document, "=")
		paths = append(paths, path)
	}
	return paths
}

func (f *evidenceFlags) read(limit int64) (attachments, documents []engine.Attachment, _ error) {
	for _, path := range f.attach {
		data, err := readAtMost(path, limit+1)
		if err != nil {
			return nil, nil, unreadable("--attach", path, err)
		}
		attachments = append(attachments, engine.Attachment{Name: path, Data: data})
	}
	for _, document := range f.documents {
		name, path, _ := strings.Cut(document, "=")
		if name == "" || path == "" {
			return nil, nil, fmt.Errorf("--document %q: write it as NAME=FILE, such as tests=results.json", document)
		}
		data, err := readAtMost(path, limit+1)
		if err != nil {
			return nil, nil, unreadable("--document", path, err)
		}
		documents = append(documents, engine.Attachment{Name: name, Data: data})
	}
	return attachments, documents, nil
}

// readAtMost reads no more of a file than it takes to see that it is over a limit.
func readAtMost(path string, most int64) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	var data bytes.Buffer
	if info, err := file.Stat(); err == nil {
		data.Grow(int(min(info.Size(), most)) + bytes.MinRead)
	}
	_, err = data.ReadFrom(io.LimitReader(file, most))
	return data.Bytes(), err
}
