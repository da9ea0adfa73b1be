package server

import (
	"bytes"
	"encoding/json"
	"io"
	"mime"
	"mime/multipart"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/internal/jsonx"
	"github.com/provgate/provgate/server/internal/httperr"
	"github.com/provgate/provgate/server/internal/scalar"
)

// body is a POST body in any of its three encodings, as the form that all of them mean.
type body struct {
	fields url.Values
	files
}

// files are what a multipart form hands in.
type files struct{ attachments, documents []engine.Attachment }

func (f files) count() int { return len(f.attachments) + len(f.documents) }

// documentName reads the field name document[NAME].
func documentName(field string) (string, bool) {
	name, isDocument := strings.CutPrefix(field, "document[")
	return strings.TrimSuffix(name, "]"), isDocument && strings.HasSuffix(name, "]")
}

func isFile(field string) bool {
	_, isDocument := documentName(field)
	return isDocument || field == "attach"
}

func (f *files) add(field string, file engine.Attachment) {
	if name, isDocument := documentName(field); isDocument {
		f.documents = append(f.documents, engine.Attachment{Name: name, Data: file.Data})
	} else {
		f.attachments = append(f.attachments, file)
	}
}

func (c *call) readBody() (body, error) {
	if c.Request.URL.RawQuery != "" {
		return body{}, httperr.BadRequestf("a POST takes its fields in the body, not in the URL's query")
	}
	mediaType, parameters, _ := mime.ParseMediaType(c.GetHeader("Content-Type"))
	if mediaType == "multipart/form-data" {
		return c.readMultipart(multipart.NewReader(c.Request.Body, parameters["boundary"]))
	}
	data, err := io.ReadAll(transform.NewReader(c.Request.Body, unicode.BOMOverride(transform.Nop)))
	if err != nil {
		return body{}, readFailure(err)
	}
	isForm := mediaType == "application/x-www-form-urlencoded" || mediaType == ""
	switch {
	// `curl -d` labels JSON as a form.
	case mediaType == typeJSON, isForm && bytes.HasPrefix(bytes.TrimSpace(data), []byte("{")):
		return readJSON(data)
	case isForm:
		fields, err := url.ParseQuery(string(bytes.TrimSpace(data)))
		if err != nil {
			return body{}, httperr.BadRequestf("the form cannot be read: %v", err)
		}
		return body{fields: fields}, nil
	}
	return body{}, httperr.Statusf(http.StatusUnsupportedMediaType, "the body is %.100s; send application/json, "+
		"application/x-www-form-urlencoded or multipart/form-data", mediaType)
}

func readJSON(data []byte) (body, error) {
	b := body{fields: url.Values{}}
	var members map[string]json.RawMessage
	if err := jsonx.UnmarshalStrictly(data, &members); err != nil {
		return b, httperr.BadRequestf("the body is not a JSON object: %v", err)
	}
	for name, value := range members {
		if name != "buildScan" && name != "annotations" {
			if err := b.addJSON(name, value); err != nil {
				return b, err
			}
			continue
		}
		var inner map[string]json.RawMessage
		if jsonx.UnmarshalStrictly(value, &inner) != nil {
			return b, httperr.BadRequestf("%s must be a JSON object", name)
		}
		for key, value := range inner {
			if err := b.addJSON(nestedField(name, key), value); err != nil {
				return b, err
			}
		}
	}
	return b, nil
}

// nestedField returns the form's name for a member of a nested JSON object.
func nestedField(object, key string) string {
	if object == "annotations" {
		return "annotations[" + key + "]"
	}
	return object + "." + key
}

func (b body) addJSON(name string, value json.RawMessage) error {
	isAnnotation := strings.HasPrefix(name, "annotations[")
	repeats := name == "repositoryUrl" || strings.HasPrefix(name, "buildScan")
	values := []json.RawMessage{value}
	if repeats && value[0] == '[' || !isAnnotation && value[0] == 'n' {
		if err := jsonx.UnmarshalStrictly(value, &values); err != nil {
			return httperr.BadRequestf("%.100s: %v", name, err)
		}
	}
	for _, value := range values {
		text, ok := scalar.Text(value)
		if !ok {
			return httperr.BadRequestf("%.100s must be a string, a number or a boolean", name)
		}
		b.fields.Add(name, text)
	}
	return nil
}

func (c *call) readMultipart(parts *multipart.Reader) (body, error) {
	const partOverhead = 64 // so that empty parts run out of room too
	b := body{fields: url.Values{}}
	limits := c.server.config.Limits
	attachmentLimit := c.engine.Limits().AttachmentSize
	room := limits.FieldsSize
	var unpacked int64
	// The request has reserved this much, and one buffer spares large parts being copied as they grow.
	all := bytes.NewBuffer(make([]byte, 0, max(c.Request.ContentLength, 0)+bytes.MinRead))
	for {
		part, err := parts.NextPart()
		if err == io.EOF { //nolint:errorlint // A wrapped EOF is a body cut short.
			return b, c.reservation.growTo(c.Request.Context(), unpacked)
		} else if err != nil {
			return b, readFailure(err)
		}
		name := part.FormName()
		room -= int64(len(name)+len(part.FileName())) + partOverhead
		limit := room
		if isFile(name) {
			limit = attachmentLimit
		}
		start := all.Len()
		_, err = all.ReadFrom(io.LimitReader(part, limit+1))
		data := slices.Clip(all.Bytes()[start:])
		switch {
		case err != nil:
			return b, readFailure(err)
		case isFile(name):
			attachment := engine.Attachment{Name: part.FileName(), Data: data}
			size := max(int64(len(data)), attachment.UnpackedSize(limit))
			if size > limit {
				return b, tooLargef("attachment %.200q is over the limit for one attachment, "+
					"%d bytes unpacked", attachment.Name, limit)
			}
			b.add(name, attachment)
			unpacked += size
		default:
			room -= int64(len(data))
			b.fields.Add(name, string(data))
		}
		if room < 0 {
			return b, tooLargef("the fields are over the limit of %d bytes for a request without its attachments; "+
				"files go in parts named attach", limits.FieldsSize)
		}
		if unpacked > limits.RequestSize {
			return b, tooLargef("unpacked, the attachments are over the limit of %d bytes "+
				"for a whole request", limits.RequestSize)
		}
	}
}
