package intake

import (
	"bytes"
	"errors"

	"github.com/provgate/provgate/engine/internal/formats"
	"github.com/provgate/provgate/internal/jsonx"
)

// ReadOwn takes a team's own JSON. Whatever that looks like, its type comes from the name alone.
func ReadOwn(name string, data []byte, limits Limits) (Content, error) {
	predicateType, err := formats.DocumentType(name)
	if err != nil {
		return Content{}, err
	}
	file, err := unpack(data, limits.Bytes)
	if err != nil {
		return Content{}, err
	}
	if !isJSON(file.data) {
		return Content{}, errors.New("it must be a JSON object or list")
	}
	values, err := jsonx.Split(file.data, limits.Depth)
	if err != nil {
		return Content{}, err
	}
	if len(values) > 1 {
		return Content{}, errors.New("it holds several JSON values; make one list of them, as `jq -s` does")
	}
	return file.tolerate(Content{Documents: []formats.Predicate{{Type: predicateType, JSON: values[0]}}})
}

func isJSON(data []byte) bool {
	return bytes.HasPrefix(data, []byte("{")) || bytes.HasPrefix(data, []byte("["))
}
