package intake

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"

	"github.com/provgate/provgate/engine/internal/formats"
	"github.com/provgate/provgate/internal/jsonx"
)

func readXML(data []byte, limits Limits) (Content, error) {
	root, err := checkXML(data, limits.Depth)
	if err != nil {
		return Content{}, err
	}
	return readDocuments(formats.File{Data: data, Root: root}, fmt.Sprintf("XML with the root element %.40q", root.Local))
}

// checkXML reads all of a document before anything recurses into it, and returns its root's name.
func checkXML(data []byte, maxDepth int) (xml.Name, error) {
	var root xml.Name
	// An element takes several times the memory of a JSON value.
	if most := jsonx.MostValues / 2; bytes.Count(data, []byte("<")) > most {
		return root, fmt.Errorf("it holds more than the limit of %d tags", most)
	}
	dec := formats.NewXMLDecoder(data)
	for depth := 0; ; {
		token, err := dec.Token()
		if errors.Is(err, io.EOF) {
			return root, nil
		} else if err != nil {
			return root, fmt.Errorf("the XML is malformed or truncated: %w", err)
		}
		switch token := token.(type) {
		case xml.StartElement:
			if depth == 0 && root.Local != "" {
				return root, errors.New("the XML has a second root element; attach each document as its own file")
			}
			root = cmp.Or(root, token.Name)
			if depth++; depth > maxDepth {
				return root, fmt.Errorf("it is nested deeper than the limit of %d levels", maxDepth)
			}
		case xml.EndElement:
			depth--
		case xml.Directive:
			if bytes.Contains(token, []byte("ENTITY")) {
				return root, errors.New("the XML declares entities, which are never expanded")
			}
		}
	}
}
