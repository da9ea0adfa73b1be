// Package exactyaml writes YAML that says just what some JSON does.
package exactyaml

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"math/big"
	"slices"
	"strconv"

	"sigs.k8s.io/yaml"
)

// FromJSON converts JSON to YAML, or fails if a value would change. The library rounds numbers that
// do not fit 64 bits, folds some line breaks and leaves the key << unquoted, all without an error.
// So the result is read back and compared.
func FromJSON(document []byte) ([]byte, error) {
	converted, err := yaml.JSONToYAML(document)
	if err != nil {
		return nil, err
	}
	readBack, err := yaml.YAMLToJSON(converted)
	if err != nil {
		return nil, err
	}
	want, err := decodeKeepingDigits(document)
	if err != nil {
		return nil, err
	}
	got, err := decodeKeepingDigits(readBack)
	if err != nil {
		return nil, err
	}
	if err := checkUnchanged("", want, got); err != nil {
		return nil, err
	}
	return converted, nil
}

func decodeKeepingDigits(document []byte) (any, error) {
	decoder := json.NewDecoder(bytes.NewReader(document))
	decoder.UseNumber()
	var value any
	err := decoder.Decode(&value)
	return value, err
}

// checkUnchanged names the first value that differs.
func checkUnchanged(path string, want, got any) error {
	changed := func() error { return fmt.Errorf("the value at %.300q would change", path) }
	switch want := want.(type) {
	case map[string]any:
		members, ok := got.(map[string]any)
		keys := slices.Sorted(maps.Keys(want))
		if !ok || !slices.Equal(keys, slices.Sorted(maps.Keys(members))) {
			return changed()
		}
		for _, key := range keys {
			if err := checkUnchanged(path+"/"+key, want[key], members[key]); err != nil {
				return err
			}
		}
	case []any:
		items, ok := got.([]any)
		if !ok || len(items) != len(want) {
			return changed()
		}
		for i := range want {
			if err := checkUnchanged(path+"/"+strconv.Itoa(i), want[i], items[i]); err != nil {
				return err
			}
		}
	case json.Number:
		number, ok := got.(json.Number)
		if !ok || !sameNumber(want.String(), number.String()) {
			return changed()
		}
	default:
		if want != got {
			return changed()
		}
	}
	return nil
}

func sameNumber(want, got string) bool {
	// A longer integer is written as a float, even where that reads back with the same digits.
	integer, isInteger := new(big.Int).SetString(want, 10)
	if isInteger && !integer.IsInt64() && !integer.IsUint64() {
		return false
	}
	wantValue, wantOK := new(big.Rat).SetString(want)
	gotValue, gotOK := new(big.Rat).SetString(got)
	return wantOK && gotOK && wantValue.Cmp(gotValue) == 0
}
