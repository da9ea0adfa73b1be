package formats

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"slices"

	"github.com/provgate/provgate/internal/jsonx"
	"github.com/provgate/provgate/internal/yamlx"
)

var spdxYAMLMark = regexp.MustCompile(`(?m)^["']?spdxVersion["']?[ \t]*:`)

// SPDX has no other numbers, so 1.10 anywhere else is a version, and stays as it is written.
var spdxYAMLTypedKeys = []string{"filesAnalyzed", "offset", "lineNumber"}

func spdxFromYAML(file File) ([]byte, error) {
	if file.Text.EndsMidLine && !endsInWholeValue(file.Data) {
		return nil, errEndsMidLine
	}
	// A node of YAML takes several times the memory of a JSON value.
	separators := 0
	for _, separator := range []string{"\n", ",", ": ", "- ", "? ", "[", "{"} {
		separators += bytes.Count(file.Data, []byte(separator))
	}
	if separators > jsonx.MostValues {
		return nil, fmt.Errorf("it holds more than the limit of %d values", jsonx.MostValues/2)
	}
	// Aliases may repeat a part, but must not make a small file large.
	const mostGrowth, allowance = 4, 1 << 20
	limits := file.Text.Limits
	limits.Bytes = min(limits.Bytes, mostGrowth*int64(len(file.Data))+allowance)
	predicate, err := yamlx.ToJSON(file.Data, limits, spdxYAMLTypedKeys)
	if err != nil {
		return nil, fmt.Errorf("the SPDX YAML is malformed or truncated: %w", err)
	}
	object, _ := jsonx.Members(predicate) // Then it has neither.
	if object["packages"].Kind() != '[' && object["files"].Kind() != '[' {
		return nil, errSPDXIsBare
	}
	return predicate, nil
}

var wholeYAMLValue = regexp.MustCompile(
	`["'\]}]$|^ (NOASSERTION|NONE|true|false|SPDX-2\.\d|CC0-1\.0|DESCRIBES|CONTAINS|DEPENDS_ON|DEPENDENCY_OF|purl)$`)

// endsInWholeValue holds for one that is closed, is a word of SPDX's, or is an id that the document has given before.
func endsInWholeValue(data []byte) bool {
	start := max(bytes.LastIndexAny(data, " \n"), 0)
	last := data[start:]
	isKnownID := bytes.HasPrefix(last, []byte(" SPDXRef-")) &&
		(bytes.Contains(data, slices.Concat(last, []byte("\n"))) || bytes.Contains(data, slices.Concat(last, []byte("\r"))))
	return isKnownID || wholeYAMLValue.Match(last)
}

// Text has no mark at its end, so these stand in for one.
var (
	errEndsMidLine = errors.New("it ends in the middle of a line, and so looks truncated; if it is whole, add a line break")
	errSPDXIsBare  = errors.New("the SPDX document lists no package and no file, and so looks truncated")
)
