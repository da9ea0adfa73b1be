package formats

import (
	"bytes"
	"encoding/xml"
	"io"

	"github.com/provgate/provgate/internal/jsonx"
)

// File is an attachment that has been unpacked, decoded to UTF-8 and checked against the limits.
type File struct {
	Data []byte
	// Object is set for one JSON object, and Root for XML. Other text has neither.
	Object jsonx.Object
	Root   xml.Name
}

// A recogniser returns the predicate that a file becomes, or nil and no error if the file is of another format.
type recogniser func(File) ([]byte, error)

// Recognise returns the predicate that a document is signed as. The type is empty if no format knows the file.
func Recognise(file File) (predicateType string, predicate []byte, _ error) {
	for _, f := range table {
		if f.recognise == nil {
			continue
		}
		if predicate, err := f.recognise(file); predicate != nil || err != nil {
			return f.canonical, predicate, err
		}
	}
	return "", nil, nil
}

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
