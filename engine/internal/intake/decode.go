package intake

import (
	"bytes"
	"fmt"
	"regexp"
	"unicode/utf8"

	"golang.org/x/text/encoding/htmlindex"

	"github.com/provgate/provgate/engine/internal/formats"
	"github.com/provgate/provgate/internal/jsonx"
	"github.com/provgate/provgate/internal/text"
)

// decoded is an attachment as UTF-8.
type decoded struct {
	data        []byte
	endsMidLine bool
	// stray is set if bytes of an unknown code page were replaced, and names the first line that had one.
	stray error
}

var xmlEncoding = regexp.MustCompile(`^<\?xml[^>]{0,100}encoding\s*=\s*["']([\w-]+)["']`)

func decode(data []byte) (d decoded, err error) {
	if d.data, err = text.Decode(data); err != nil {
		if d.data = byDeclaration(data); d.data == nil && bytes.IndexByte(data, 0) >= 0 {
			return d, unknownFormat{fmt.Errorf("%w; %s", err, accepted())}
		}
	}
	if d.data == nil && err != nil {
		d.data = bytes.ToValidUTF8(text.TrimBOM(data), []byte(string(utf8.RuneError)))
		d.stray = err
	}
	d.data = bytes.TrimRight(d.data, " \t\x1a")
	d.endsMidLine = !bytes.HasSuffix(d.data, []byte("\n")) && !bytes.HasSuffix(d.data, []byte("\r"))
	d.data = bytes.Trim(d.data, " \t\r\n\x1a")
	return d, nil
}

// byDeclaration decodes XML that names its code page. The result is nil for anything else.
func byDeclaration(data []byte) []byte {
	declared := xmlEncoding.FindSubmatch(data[:min(len(data), 200)])
	if declared == nil || bytes.HasPrefix(bytes.ToLower(declared[1]), []byte("utf")) {
		return nil
	}
	encoding, err := htmlindex.Get(string(declared[1]))
	if err != nil {
		return nil
	}
	converted, _ := encoding.NewDecoder().Bytes(data) // It is nil then.
	return converted
}

// tolerate lets a stray byte pass in a description. In a name or a version it could hide a match, and in an
// attestation it would change what was signed.
func (d decoded) tolerate(content Content) (Content, error) {
	if d.stray == nil {
		return content, nil
	}
	if len(content.Attestations) > 0 {
		return Content{}, d.stray
	}
	for _, document := range content.Documents {
		facts := formats.Read(document.Type, document.JSON).Facts
		for i := range facts.Results {
			facts.Results[i].Message = ""
		}
		judged, err := jsonx.Marshal(facts)
		if err != nil || bytes.ContainsRune(judged, utf8.RuneError) || bytes.Contains(judged, []byte("%EF%BF%BD")) {
			return Content{}, fmt.Errorf("a name, a version or a licence in it cannot be read: %w", d.stray)
		}
	}
	content.Warning = "bytes that are not UTF-8 were stored as U+FFFD: " + d.stray.Error()
	return content, nil
}
