// Package jsonx reads and writes JSON. It alone imports the experimental module, whose API may still change.
package jsonx

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

// lenient reads JSON as OPA does: half a surrogate pair is U+FFFD, and a repeated key's last value wins.
var lenient = json.JoinOptions(jsontext.AllowInvalidUTF8(true), jsontext.AllowDuplicateNames(true))

// Split returns the top-level values in data, which is one for a JSON file and many for
// JSON Lines. A repeated key is an error, because readers disagree on which value counts.
func Split(data []byte, maxDepth int) ([]Value, error) {
	if err := CheckShape(data, maxDepth); err != nil {
		return nil, err
	}
	var values []Value
	dec := jsontext.NewDecoder(bytes.NewBuffer(data), jsontext.AllowInvalidUTF8(true))
	for {
		value, err := dec.ReadValue()
		if errors.Is(err, io.EOF) {
			return values, nil
		}
		if err != nil {
			return nil, describe(data, err)
		}
		end := int(dec.InputOffset())
		values = append(values, data[end-len(value):end:end])
	}
}

// Members returns an object's members as slices of data, so that a large one is not copied.
func Members(data []byte) (Object, error) {
	members := Object{}
	dec := NewDecoder(data)
	if token, err := dec.ReadToken(); err != nil || token.Kind() != '{' {
		return nil, errors.New("it is not a JSON object")
	}
	for {
		token, err := dec.ReadToken()
		if err != nil {
			return nil, describe(data, err)
		}
		if token.Kind() == '}' {
			if len(bytes.TrimSpace(data[dec.InputOffset():])) > 0 {
				return nil, errors.New("there is more after the JSON object")
			}
			return members, nil
		}
		name := token.String()
		value, err := dec.ReadValue()
		if err != nil {
			return nil, describe(data, err)
		}
		end := int(dec.InputOffset())
		members[name] = data[end-len(value) : end : end]
	}
}

// UnmarshalExcept is Unmarshal for an object with one large member, which it returns as it is.
func UnmarshalExcept(data []byte, large string, into any) (Value, error) {
	members, err := Members(data)
	if err != nil {
		return nil, err
	}
	value := members[large]
	delete(members, large)
	rest, err := Marshal(members)
	if err != nil {
		return nil, err
	}
	return value, Unmarshal(rest, into)
}

// MostValues bounds a document's values, each of which takes far more memory parsed than written.
// An SBOM of 64 MiB has about half as many.
const MostValues = 5_000_000

// CheckShape refuses JSON that is nested too deeply, has too many values or a huge number, before any parser sees it.
func CheckShape(data []byte, maxDepth int) error {
	depth, values := 0, 0
	for i := 0; i < len(data); i++ {
		if values > MostValues {
			return fmt.Errorf("it holds more than the limit of %d values", MostValues)
		}
		switch data[i] {
		case ',':
			values++
		case '"':
			i = endOfString(data, i)
		case '{', '[':
			values++
			if depth++; depth > maxDepth {
				return fmt.Errorf("it is nested deeper than the limit of %d levels", maxDepth)
			}
		case '}', ']':
			depth--
		case '0', '1', '2', '3', '4', '5', '6', '7', '8', '9':
			length, fits := scanNumber(data[i:])
			if i += length - 1; !fits {
				return errors.New("it holds a number that OPA could not replay: the limits are 1,000 digits and an exponent of 999")
			}
		}
	}
	return nil
}

// endOfString returns the position of the quote that closes the one at start, or else the length of data.
func endOfString(data []byte, start int) int {
	for end := start; ; {
		distance := bytes.IndexByte(data[end+1:], '"')
		if distance < 0 {
			return len(data)
		}
		end += 1 + distance
		escapes := 0
		for data[end-1-escapes] == '\\' {
			escapes++
		}
		if escapes%2 == 0 {
			return end
		}
	}
}

func scanNumber(data []byte) (length int, fits bool) {
	const mostDigits, mostExponentDigits = 1000, 3
	length = len(data) - len(bytes.TrimLeft(data, "0123456789.eE+-"))
	if e := bytes.IndexAny(
		data[:length],
		"eE",
	); e >= 0 &&
		len(bytes.TrimLeft(data[e+1:length], "+-0")) > mostExponentDigits {
		return length, false
	}
	return length, length <= mostDigits
}

func describe(data []byte, err error) error {
	var syntax *jsontext.SyntacticError
	switch {
	case errors.Is(err, io.ErrUnexpectedEOF):
		return errors.New("the JSON is truncated")
	case errors.As(err, &syntax):
		line := 1 + bytes.Count(data[:min(int(syntax.ByteOffset), len(data))], []byte("\n"))
		if errors.Is(err, jsontext.ErrDuplicateName) {
			return fmt.Errorf("the JSON repeats the key %q on line %d", syntax.JSONPointer.LastToken(), line)
		}
		return fmt.Errorf("invalid JSON on line %d: %w", line, syntax.Err)
	}
	return err
}

// Unmarshal reads JSON that has been checked already. Names match exactly and unknown ones are
// ignored. The error of a field with the wrong type names that field.
func Unmarshal(data []byte, into any) error { return unmarshal(data, into, lenient) }

// UnmarshalAnyCase is Unmarshal for other people's documents, where a list under "Components"
// must not read as no list at all.
func UnmarshalAnyCase(data []byte, into any) error {
	return unmarshal(data, into, lenient, json.MatchCaseInsensitiveNames(true))
}

func unmarshal(data []byte, into any, options ...json.Options) error {
	err := json.Unmarshal(data, into, options...)
	var semantic *json.SemanticError
	if errors.As(err, &semantic) {
		if semantic.JSONPointer == "" {
			return errors.New("it has the wrong JSON type")
		}
		return fmt.Errorf("%s has the wrong type or form", semantic.JSONPointer)
	}
	return err
}

// largeBuffers is apart from the encoder's own pool, which drops a large buffer once small values have used it.
var largeBuffers = sync.Pool{New: func() any { return new(bytes.Buffer) }}

// WriteCanonical rewrites one JSON value as RFC 8785 does, so that the order of keys and the spacing are gone.
// If it is not valid, nothing is written.
func WriteCanonical(w io.Writer, data []byte) error {
	out, _ := largeBuffers.Get().(*bytes.Buffer)
	defer largeBuffers.Put(out)
	out.Reset()
	// The encoder writes into the buffer's spare room, and grows it unless a fifth is left.
	out.Grow(len(data) + len(data)/4)
	encoder := jsontext.NewEncoder(out, lenient,
		jsontext.ReorderRawObjects(true), jsontext.CanonicalizeRawInts(true), jsontext.CanonicalizeRawFloats(true))
	if err := encoder.WriteValue(data); err != nil {
		return err
	}
	_, err := w.Write(bytes.TrimSuffix(out.Bytes(), []byte("\n")))
	return err
}

// Marshal writes the same bytes for the same value, and an empty list where a slice is nil.
func Marshal(value any) ([]byte, error) {
	return json.Marshal(value, json.Deterministic(true), lenient)
}

// MarshalLarge is Marshal for a value that may be large.
func MarshalLarge(value any) ([]byte, error) {
	out, _ := largeBuffers.Get().(*bytes.Buffer)
	defer largeBuffers.Put(out)
	out.Reset()
	if err := json.MarshalWrite(out, value, json.Deterministic(true), lenient); err != nil {
		return nil, err
	}
	return bytes.Clone(out.Bytes()), nil
}
