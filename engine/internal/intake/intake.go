// Package intake recognises attachments by their content, and unpacks other tools' containers.
package intake

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/provgate/provgate/internal/jsonx"
	"github.com/provgate/provgate/internal/text"
)

const accepted = "accepted are CycloneDX (JSON or XML), SPDX (JSON), Trivy and Grype JSON reports, OpenVEX, " +
	"DSSE envelopes, Sigstore bundles, in-toto statements, and what npm, PyPI, gh and gcloud return"

// ErrTooLarge marks an attachment that is over the size limit, also once it is unpacked.
var ErrTooLarge = errors.New("it is over the limit for one attachment")

// Limits bound one attachment.
type Limits struct {
	Bytes             int64
	Depth, Signatures int
}

// Content is what an attachment holds: one document to wrap and sign, or attestations to keep.
type Content struct {
	PredicateType string
	Predicate     []byte

	Attestations []Attestation
}

// Read recognises an attachment.
func Read(data []byte, limits Limits) (Content, error) {
	data, err := unpack(data, limits.Bytes)
	if err != nil {
		return Content{}, err
	}
	if bytes.HasPrefix(data, []byte("<")) {
		return readXML(data, limits)
	}
	if !bytes.HasPrefix(data, []byte("{")) && !bytes.HasPrefix(data, []byte("[")) {
		return Content{}, unrecognised(describeText(data))
	}
	values, err := jsonx.Split(data, limits.Depth)
	if err != nil {
		return Content{}, err
	}
	if len(values) == 1 && values[0].Kind() == '{' {
		if content, ok, err := readDocument(values[0]); ok || err != nil {
			return content, err
		}
	}
	var content Content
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

func unrecognised(looksLike string) error {
	return fmt.Errorf("it looks like %s; %s", looksLike, accepted)
}

func unpack(data []byte, limit int64) ([]byte, error) {
	if int64(len(data)) > limit {
		return nil, fmt.Errorf("%w, %d bytes", ErrTooLarge, limit)
	}
	if bytes.HasPrefix(data, []byte("\x1f\x8b")) {
		// Measured first, so that a file that expands without end costs no memory.
		size, err := gunzip(io.Discard, data, limit)
		if err != nil {
			return nil, err
		}
		plain := bytes.NewBuffer(make([]byte, 0, size+bytes.MinRead))
		if _, err := gunzip(plain, data, limit); err != nil {
			return nil, err
		}
		data = plain.Bytes()
	}
	if bytes.HasPrefix(data, []byte("PK\x03\x04")) {
		return nil, unrecognised("a zip archive")
	}
	data, err := text.Decode(data)
	if err != nil {
		return nil, fmt.Errorf("%w; %s", err, accepted)
	}
	return bytes.Trim(data, " \t\r\n\x1a"), nil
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
	switch {
	case len(data) == 0:
		return "an empty file"
	case bytes.Contains(data[:min(len(data), 1024)], []byte("SPDXVersion:")):
		return "SPDX in tag-value form"
	case bytes.HasPrefix(data, []byte("-----BEGIN")):
		return "a PEM key or certificate"
	}
	return "text that is neither JSON nor XML"
}

// object is a JSON object's members, as slices of the data that it was read from.
type object map[string]jsonx.Value

func membersOf(value jsonx.Value) (object, error) {
	if value.Kind() != '{' {
		return nil, unrecognised("JSON with a plain value where an object belongs")
	}
	return jsonx.Members(value)
}

func (o object) has(names ...string) bool {
	return !slices.ContainsFunc(names, func(name string) bool { return o[name] == nil })
}

// text returns the string at a path of member names, or "".
func (o object) text(name string, deeper ...string) string {
	value := o[name]
	for _, name := range deeper {
		inner, _ := membersOf(value)
		value = inner[name]
	}
	var s string
	_ = jsonx.Unmarshal(value, &s)
	return s
}

func (o object) describe() string {
	if o.has("runs", "version") {
		return "a SARIF log"
	}
	const shown = 6
	names := make([]string, 0, len(o))
	for name := range o {
		names = append(names, fmt.Sprintf("%.40q", name))
	}
	slices.Sort(names)
	return "a JSON object with the keys [" + strings.Join(names[:min(len(names), shown)], ", ") + "]"
}
