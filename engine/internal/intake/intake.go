// Package intake unpacks attachments and other tools' containers, and has formats recognise the documents.
package intake

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/internal/formats"
	"github.com/provgate/provgate/internal/jsonx"
	"github.com/provgate/provgate/internal/yamlx"
)

func accepted() string {
	return "accepted are " + strings.Join(formats.DocumentNames(), ", ") +
		", DSSE envelopes, Sigstore bundles, in-toto statements, " +
		"and what npm, PyPI, gh and gcloud return. Give JSON of your own with --document NAME=FILE"
}

// ErrTooLarge marks an attachment that is over the size limit, also once it is unpacked.
var ErrTooLarge = errors.New("it is over the limit for one attachment")

// Limits bound one attachment.
type Limits struct {
	Bytes             int64
	Depth, Signatures int
}

// Content is what an attachment holds: documents to wrap and sign, or attestations to keep.
type Content struct {
	Documents    []formats.Predicate
	Attestations []Attestation
	// Warning is set if the file could not be kept exactly.
	Warning string
}

// Read recognises an attachment.
func Read(data []byte, limits Limits) (Content, error) {
	file, err := unpack(data, limits.Bytes)
	if err != nil {
		return Content{}, err
	}
	if len(file.data) == 0 {
		return Content{}, errors.New("it is an empty file; did the tool that writes it fail?")
	}
	var content Content
	switch data := file.data; {
	case bytes.HasPrefix(data, []byte("<")):
		content, err = readXML(data, limits)
	case isJSON(data):
		content, err = readJSON(data, limits)
	default:
		text := &formats.Text{EndsMidLine: file.endsMidLine, Limits: yamlx.Limits{Bytes: limits.Bytes, Depth: limits.Depth}}
		content, err = readDocuments(formats.File{Data: data, Text: text}, describeText(data))
	}
	if err != nil && file.stray != nil {
		return Content{}, fmt.Errorf("%w; besides, %w", err, file.stray)
	} else if err != nil {
		return Content{}, err
	}
	return file.tolerate(content)
}

func readJSON(data []byte, limits Limits) (content Content, _ error) {
	values, err := jsonx.Split(data, limits.Depth)
	if err != nil {
		return content, err
	}
	file := formats.File{Data: data, Items: values}
	if len(values) == 1 {
		if file, err = formats.JSONFile(values[0]); err != nil {
			return content, err
		}
	}
	if content.Documents, err = formats.Recognise(file); content.Documents != nil || err != nil {
		return content, err
	}
	for _, value := range values {
		if err := content.collect(value, limits); err != nil {
			return Content{}, err
		}
	}
	if len(content.Attestations) == 0 {
		return Content{}, unrecognised("a list with no attestations in it")
	}
	return content, nil
}

// readDocuments takes a file that can hold no attestation.
func readDocuments(file formats.File, looksLike string) (Content, error) {
	documents, err := formats.Recognise(file)
	if documents == nil && err == nil {
		err = unrecognised(looksLike)
	}
	return Content{Documents: documents}, err
}

// unknownFormat is the error for a file that is no kind of evidence, rather than a damaged one.
type unknownFormat struct{ error }

func unrecognised(looksLike string) error {
	return unknownFormat{fmt.Errorf("it looks like %s; %s", looksLike, accepted())}
}

func unpack(data []byte, limit int64) (none decoded, _ error) {
	if int64(len(data)) > limit {
		return none, fmt.Errorf("%w, %d bytes", ErrTooLarge, limit)
	}
	if bytes.HasPrefix(data, []byte("\x1f\x8b")) {
		// Measured first, so that a file that expands without end costs no memory.
		size, err := gunzip(io.Discard, data, limit)
		if err != nil {
			return none, err
		}
		plain := bytes.NewBuffer(make([]byte, 0, size+bytes.MinRead))
		if _, err := gunzip(plain, data, limit); err != nil {
			return none, err
		}
		data = plain.Bytes()
	}
	if bytes.HasPrefix(data, []byte("PK\x03\x04")) {
		return none, unrecognised("a zip archive")
	}
	return decode(data)
}

func gunzip(to io.Writer, data []byte, limit int64) (int64, error) {
	reader, err := gzip.NewReader(bytes.NewReader(data))
	var size int64
	if err == nil {
		size, err = io.Copy(to, io.LimitReader(reader, limit+1))
	}
	if err != nil {
		return 0, fmt.Errorf("the gzip data is damaged or truncated: %w", err)
	}
	if size > limit {
		return size, fmt.Errorf("unpacked, %w, %d bytes", ErrTooLarge, limit)
	}
	return size, nil
}

// Size is how much memory reading an attachment starts with: its length, once unpacked.
func Size(data []byte, limit int64) int64 {
	if bytes.HasPrefix(data, []byte("\x1f\x8b")) {
		size, _ := gunzip(io.Discard, data, limit) // Read reports the error.
		return size
	}
	return int64(len(data))
}

func describeText(data []byte) string {
	if bytes.HasPrefix(data, []byte("-----BEGIN")) {
		return "a PEM key or certificate"
	}
	return "text that is neither JSON, XML nor SPDX"
}

func membersOf(value jsonx.Value) (jsonx.Object, error) {
	if value.Kind() != '{' {
		return nil, unrecognised("JSON with a plain value where an object belongs")
	}
	return jsonx.Members(value)
}

func describeObject(o jsonx.Object) string {
	const shown = 6
	names := make([]string, 0, len(o))
	for name := range o {
		names = append(names, fmt.Sprintf("%.40q", name))
	}
	slices.Sort(names)
	return "a JSON object with the keys [" + strings.Join(names[:min(len(names), shown)], ", ") + "]"
}
