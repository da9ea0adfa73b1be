package jsonx

import (
	"bytes"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

type (
	// Value is JSON as it was written.
	Value = jsontext.Value
	// Decoder reads tokens. A type reads itself with the method UnmarshalJSONFrom(*Decoder) error.
	Decoder = jsontext.Decoder
	// Kind is a value's first character, with '0' for any number.
	Kind = jsontext.Kind
)

// NewDecoder reads data in place, leniently.
func NewDecoder(data []byte) *Decoder { return jsontext.NewDecoder(bytes.NewBuffer(data), lenient) }

// Decode reads the decoder's next value, under its options.
func Decode(dec *Decoder, into any) error { return json.UnmarshalDecode(dec, into) }

// DecodeWhatFits is Decode that keeps what it read before a value of the wrong type. Only bad syntax is an error.
func DecodeWhatFits(dec *Decoder, into any) error {
	written, err := dec.ReadValue()
	if err == nil {
		_ = json.Unmarshal(written, into, dec.Options())
	}
	return err
}

// UnmarshalStrictly refuses a repeated key, and text that is not UTF-8.
func UnmarshalStrictly(data []byte, into any) error { return json.Unmarshal(data, into) }

// UnmarshalAll is UnmarshalStrictly that also refuses a member which into has no field for.
func UnmarshalAll(data []byte, into any) error {
	return json.Unmarshal(data, into, json.RejectUnknownMembers(true))
}

// IsValid reports whether data is one JSON value in UTF-8. It may repeat a key.
func IsValid(data []byte) bool { return Value(data).IsValid(jsontext.AllowDuplicateNames(true)) }

// Unquote returns the text of a JSON string, or as much as it can read.
func Unquote(quoted Value) []byte {
	text, _ := jsontext.AppendUnquote(nil, quoted)
	return text
}

// Equal reports whether two documents are valid, and differ in no more than spacing and the order of keys.
func Equal(a, b Value) bool {
	a = a.Clone()
	b = b.Clone()
	return a.Canonicalize() == nil && b.Canonicalize() == nil && bytes.Equal(a, b)
}

// MarshalIndented is Marshal, laid out for people.
func MarshalIndented(value any) ([]byte, error) {
	return json.Marshal(value, json.Deterministic(true), lenient, jsontext.WithIndent("  "))
}

// IndentStart lays out a document until it is longer than most, and reads no more of it than that takes.
func IndentStart(document []byte, most int) []byte {
	var out bytes.Buffer
	dec := NewDecoder(document)
	enc := jsontext.NewEncoder(&out, lenient, jsontext.WithIndent("  "))
	for out.Len() <= most {
		if token, err := dec.ReadToken(); err != nil || enc.WriteToken(token) != nil {
			break
		}
	}
	return out.Bytes()
}
