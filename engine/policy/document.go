package policy

import (
	"regexp"

	"go.yaml.in/yaml/v3"

	"github.com/provgate/provgate/engine/internal/opa/bundle"
	"github.com/provgate/provgate/internal/jsonx"
	"github.com/provgate/provgate/internal/text"
	"github.com/provgate/provgate/internal/yamlx"
)

type header struct {
	APIVersion string    `json:"apiVersion" spec:"required" enum:"provgate/v1,policy.gradle.com/v1"`
	Kind       string    `json:"kind" spec:"required"`
	Metadata   Metadata  `json:"metadata" spec:"required"`
	Spec       yaml.Node `json:"spec" spec:"required"`
}

// document is one policy, from its YAML to its part of a bundle.
type document struct {
	Document
	*yamlx.Decoder
	header *header
	spec   spec
	// read opens a file named relative to the policy's, and returns its full name too.
	read func(name string) (data []byte, file string, err error)

	checks  []bundle.Check
	specs   [][]byte
	needs   bundle.Needs
	signers []*string // every signer name that the spec mentions
}

const longestName = 200

var nameSyntax = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]*$`)

func (d *document) reference() string { return d.Kind + "/" + d.Metadata.Name }

// decode fills the document from its YAML. It leaves spec nil if the kind is not known.
func (d *document) decode(root *yaml.Node) {
	h := new(header)
	d.header = h
	if root.Kind == yaml.MappingNode && len(root.Content) == 2 && root.Content[0].Value == "tests" {
		d.Errorf(h, "these are tests, and no policy; end the file's name in _test.yaml")
		return
	}
	d.Decode(root, h, "a policy")
	d.Document = Document{APIVersion: h.APIVersion, Kind: h.Kind, Metadata: h.Metadata}
	if name := h.Metadata.Name; len(name) > longestName || name != "" && !nameSyntax.MatchString(name) {
		d.Errorf(&h.Metadata.Name, "the name %q must be letters, digits, '.', '_' and '-', at most %d, since it is part of URIs", name, longestName)
	}
	newSpec := kinds[h.Kind]
	switch {
	case h.Kind == "":
		return
	case h.Kind == "DependencyScoring":
		d.Errorf(&h.Kind, "DependencyScoring is not supported yet; a Vulnerabilities policy with `lookup: true` gates on known vulnerabilities")
		return
	case newSpec == nil:
		d.Errorf(&h.Kind, "unknown kind %q%s", h.Kind, text.Suggest(h.Kind, kindNames()))
		return
	}
	d.spec = newSpec()
	if h.Spec.IsZero() {
		return
	}
	d.Decode(&h.Spec, d.spec, h.Kind)
	d.spec.compile(d)
	var err error
	if d.Spec, err = jsonx.Marshal(d.spec); err != nil {
		d.Errorf(d.spec, "%v", err)
	}
}

// readText reads the file named at this address, or reports why it cannot.
func (d *document) readText(name *string) (content, file string, ok bool) {
	data, file, err := d.read(*name)
	if err == nil {
		data, err = text.DecodeLines(data)
	}
	if err != nil {
		d.Errorf(name, "cannot read %s: %v", *name, err)
	}
	return string(data), file, err == nil
}
