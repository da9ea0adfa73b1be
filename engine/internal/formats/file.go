package formats

import (
	"bytes"
	"encoding/xml"
	"errors"
	"io"

	"github.com/provgate/provgate/internal/jsonx"
	"github.com/provgate/provgate/internal/yamlx"
)

// File is an attachment that has been unpacked, decoded to UTF-8 and checked against the limits.
type File struct {
	Data []byte
	// Object is set for one JSON object, Items for a JSON list or a stream of values, and Root for XML.
	Object jsonx.Object
	Items  []jsonx.Value
	Root   xml.Name
	// Text is set for any other text.
	Text *Text
}

// Text is what the formats that are neither JSON nor XML need to know.
type Text struct {
	// EndsMidLine is set if no line break ends it.
	EndsMidLine bool
	// Limits bound it once it is expanded.
	Limits yamlx.Limits
}

// JSONFile returns the file of one JSON value that has been checked.
func JSONFile(value jsonx.Value) (file File, err error) {
	file.Data = value
	switch value.Kind() {
	case '{':
		file.Object, err = jsonx.Members(value)
	case '[':
		file.Items, err = jsonx.Items(value)
	}
	return file, err
}

// first returns the file's object, or the first of its items if that is one.
func (f File) first() jsonx.Object {
	if len(f.Items) == 0 {
		return f.Object
	}
	object, _ := jsonx.Members(f.Items[0]) // Anything else has no members.
	return object
}

// Predicate is a document as it is signed.
type Predicate struct {
	Type string
	JSON []byte
	// Platform is set if the file said which of an image's platforms the document is about.
	Platform string
}

// A recogniser returns the predicate that a file becomes, or nil and no error if the file is of another format.
type recogniser func(File) ([]byte, error)

// Recognise returns the documents in a file, which are none if no format knows it. Only a wrapper holds several.
func Recognise(file File) ([]Predicate, error) {
	for _, f := range table {
		if f.recognise == nil {
			continue
		}
		if predicate, err := f.recognise(file); predicate != nil || err != nil {
			return []Predicate{{Type: f.canonical, JSON: predicate}}, err
		}
	}
	if len(file.Items) > 1 {
		if first, _ := Recognise(File{Data: file.Items[0], Object: file.first()}); first != nil {
			return nil, errSeveralDocuments
		}
	}
	return unwrapSPDX(file.Object)
}

var errSeveralDocuments = errors.New("it holds several documents, one after another; attach each as its own file")

// DocumentNames says which documents Recognise knows.
func DocumentNames() (names []string) {
	for _, f := range table {
		if f.recognise != nil {
			names = append(names, f.documents)
		}
	}
	return names
}

// NewXMLDecoder reads text that is UTF-8 by now, whatever its declaration still says.
func NewXMLDecoder(data []byte) *xml.Decoder {
	dec := xml.NewDecoder(bytes.NewReader(data))
	dec.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil }
	return dec
}
