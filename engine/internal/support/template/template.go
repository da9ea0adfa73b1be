// Package template expands a Fact Connector's templates so that every value stays one value.
package template

import (
	"encoding/json"
	"encoding/xml"
	"errors"
	"fmt"
	"maps"
	"mime"
	"net/url"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/internal/match/purl"
	"github.com/provgate/provgate/internal/jsonx"
	"github.com/provgate/provgate/internal/text"
	"github.com/provgate/provgate/internal/weburl"
)

// Template is literal text with variables in between. It is expanded in one pass, so a value
// that looks like a variable is never expanded again.
type Template struct {
	literals  []string // one more than variables
	variables []variable
}

type variable struct {
	name   string
	escape func(string) string
}

func parse(source, open string, escape func(string) string) (Template, error) {
	var t Template
	for {
		literal, rest, found := strings.Cut(source, open)
		if t.literals = append(t.literals, literal); !found {
			return t, nil
		}
		name, rest, closed := strings.Cut(rest, "}")
		if !closed || name == "" {
			return t, fmt.Errorf("each %s needs a variable name and a closing }", open)
		}
		t.variables, source = append(t.variables, variable{name, escape}), rest
	}
}

// Expand fills in the variables. A missing one is an error.
func (t Template) Expand(values map[string]string) (string, error) {
	var b strings.Builder
	for i, v := range t.variables {
		value, ok := values[v.name]
		if !ok {
			return "", fmt.Errorf("the request has no variable %q%s", v.name, text.Suggest(v.name, slices.Sorted(maps.Keys(values))))
		}
		b.WriteString(t.literals[i] + v.escape(value))
	}
	return b.String() + t.literals[len(t.variables)], nil
}

func (t Template) sample() string { return strings.Join(t.literals, "1") }

func percentEncode(value string) string { return purl.Escape(value, "") }

// URI is an RFC 6570 level 1 template.
type URI struct {
	template Template
	// Origin is the scheme, host and port, which hold no variable.
	Origin *url.URL
}

// ParseURI reads a template with {variable} placeholders.
func ParseURI(source string) (URI, error) {
	t, err := parse(source, "{", percentEncode)
	if err != nil {
		return URI{}, err
	}
	scheme, rest, _ := strings.Cut(t.literals[0], "://")
	if scheme != "https" && scheme != "http" {
		return URI{}, errors.New("a URI template must start with https:// or http://")
	}
	if len(t.variables) > 0 && !strings.ContainsAny(rest, "/?#") {
		return URI{}, errors.New("a variable in the host or port would let a caller send the credential elsewhere; put it in the path or query")
	}
	for i, literal := range t.literals {
		t.literals[i] = purl.Escape(literal, ":/?#[]@!$&'()*+,;=%")
	}
	u := weburl.WithoutUser(t.sample())
	if u == nil || u.Hostname() == "" {
		return URI{}, errors.New("the template is not a URL with a host and without a user; credentials go in credentialRef")
	}
	return URI{t, &url.URL{Scheme: u.Scheme, Host: u.Host}}, nil
}

// Expand fills in the variables, and refuses a value that would move the request to another path.
func (u URI) Expand(values map[string]string) (string, error) {
	expanded, err := u.template.Expand(values)
	if err != nil {
		return "", err
	}
	written := segments(u.template.sample())
	for i, segment := range segments(expanded) {
		if segment != written[i] && (segment == "" || segment == "." || segment == "..") {
			return "", fmt.Errorf("a variable would make a path segment %q", segment)
		}
	}
	return expanded, nil
}

func segments(uri string) []string {
	if end := strings.IndexAny(uri, "?#"); end >= 0 {
		uri = uri[:end]
	}
	return strings.Split(uri, "/")
}

// ParseForm reads form fields whose values have ${variable} placeholders.
func ParseForm(fields map[string]string) (Template, error) {
	form := Template{literals: []string{""}}
	for i, name := range slices.Sorted(maps.Keys(fields)) {
		field, err := parse(fields[name], "${", percentEncode)
		if err != nil {
			return form, fmt.Errorf("field %q: %w", name, err)
		}
		for j, literal := range field.literals {
			field.literals[j] = percentEncode(literal)
		}
		last := &form.literals[len(form.literals)-1]
		if i > 0 {
			*last += "&"
		}
		*last += percentEncode(name) + "=" + field.literals[0]
		form.literals, form.variables = append(form.literals, field.literals[1:]...), append(form.variables, field.variables...)
	}
	return form, nil
}

// ParseBody reads a body with ${variable} placeholders, to be escaped as its media type needs.
func ParseBody(source, contentType string) (Template, error) {
	mediaType, _, err := mime.ParseMediaType(contentType)
	switch {
	case err != nil:
		return Template{}, fmt.Errorf("bodyContentType %q is not a media type", contentType)
	case strings.HasSuffix(mediaType, "json"):
		return parseJSON(source, mediaType)
	case strings.HasSuffix(mediaType, "xml"):
		return parse(source, "${", escapeXML)
	case mediaType == "application/x-www-form-urlencoded":
		return parse(source, "${", percentEncode)
	}
	return parse(source, "${", func(value string) string { return value })
}

func parseJSON(source, mediaType string) (Template, error) {
	t, err := parse(source, "${", nil)
	if err != nil {
		return t, err
	}
	quoted := false
	for i := range t.variables {
		unescaped := strings.NewReplacer(`\\`, "", `\"`, "").Replace(t.literals[i])
		if quoted = quoted != (strings.Count(unescaped, `"`)%2 == 1); quoted {
			t.variables[i].escape = insideJSONString
		} else {
			t.variables[i].escape = asJSONValue
		}
	}
	if !strings.HasSuffix(mediaType, "ndjson") && !json.Valid([]byte(t.sample())) {
		return t, fmt.Errorf("it is not valid JSON, though bodyContentType is %s", mediaType)
	}
	return t, nil
}

func insideJSONString(value string) string {
	encoded, _ := jsonx.Marshal(value) // A string always encodes.
	return string(encoded[1 : len(encoded)-1])
}

// Outside quotes, a number or a boolean stands as it is, and anything else becomes a string.
func asJSONValue(value string) string {
	if json.Valid([]byte(value)) && !strings.ContainsAny(value, "\"[{n \t\r\n") {
		return value
	}
	return `"` + insideJSONString(value) + `"`
}

func escapeXML(value string) string {
	var b strings.Builder
	_ = xml.EscapeText(&b, []byte(value)) // A Builder does not fail.
	return b.String()
}
