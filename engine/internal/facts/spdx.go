package facts

import (
	"errors"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/internal/text"
)

type spdxDocument struct {
	Version      string `json:"spdxVersion"`
	ID           string `json:"SPDXID"`
	CreationInfo struct {
		Created string `json:"created"`
	} `json:"creationInfo"`
	Describes []string `json:"documentDescribes"`
	Packages  []struct {
		ID           string `json:"SPDXID"`
		Name         string `json:"name"`
		Purpose      string `json:"primaryPackagePurpose"`
		Concluded    string `json:"licenseConcluded"`
		Declared     string `json:"licenseDeclared"`
		ExternalRefs []struct {
			Type    string `json:"referenceType"`
			Locator string `json:"referenceLocator"`
		} `json:"externalRefs"`
	} `json:"packages"`
	Relationships []struct {
		From string `json:"spdxElementId"`
		Type string `json:"relationshipType"`
		To   string `json:"relatedSpdxElement"`
	} `json:"relationships"`
	// Graph is SPDX 3.
	Graph []spdxElement `json:"@graph"`
	// Data is how early cosign releases wrapped a predicate.
	Data *spdxDocument `json:"Data"`
}

func readSPDX(r *Reading, predicate []byte) error {
	var doc spdxDocument
	if err := text.Unmarshal(predicate, &doc); err != nil {
		return err
	}
	if doc.Data != nil && doc.Version == "" && doc.Packages == nil {
		doc = *doc.Data
	}
	if doc.Graph != nil && doc.Packages == nil {
		return readSPDX3(r, doc.Graph)
	}
	if !strings.HasPrefix(doc.Version, "SPDX-2") && doc.Packages == nil {
		return errors.New("it is not an SPDX 2 or 3 document in JSON")
	}
	root := onlyOne(doc.described())
	var components []component
	uses := map[string]int{}
	for _, p := range doc.Packages {
		uses[p.ID]++
	}
	for _, p := range doc.Packages {
		if p.ID == root && root != "" && uses[root] == 1 {
			continue
		}
		var purls []string
		for _, ref := range p.ExternalRefs {
			if kind := strings.ToLower(ref.Type); kind == "purl" || strings.HasSuffix(kind, "/purl") {
				purls = append(purls, ref.Locator)
			}
		}
		components = append(components, spdxComponents(p.Name, p.Purpose, purls, p.Concluded, p.Declared)...)
	}
	r.addComponents(components)
	r.Time = parseTime(doc.CreationInfo.Created)
	return nil
}

func (d spdxDocument) described() []string {
	ids := d.Describes
	for _, r := range d.Relationships {
		switch {
		case r.Type == "DESCRIBES" && r.From == d.ID:
			ids = append(ids, r.To)
		case r.Type == "DESCRIBED_BY" && r.To == d.ID:
			ids = append(ids, r.From)
		}
	}
	return ids
}

// onlyOne picks the root. Some producers "describe" every package; then none of them is the root,
// or nothing would be left to judge.
func onlyOne(ids []string) string {
	slices.Sort(ids)
	if ids = slices.Compact(ids); len(ids) == 1 {
		return ids[0]
	}
	return ""
}

func spdxComponents(name, purpose string, purls []string, concluded, declared string) []component {
	c := component{name: name, kind: purpose}
	stated := slices.DeleteFunc([]string{declared, concluded}, func(license string) bool {
		return slices.Contains([]string{"", noAssertion}, strings.TrimSpace(license))
	})
	// A conclusion overrides the declared licence only if it names a known one.
	if len(stated) == 2 && (concluded == declared || len(freeText(concluded)) > 1) {
		stated = stated[1:]
	}
	c.license = joinLicenses("AND", stated)
	if len(purls) == 0 {
		return []component{c}
	}
	components := make([]component, len(purls))
	for i, purl := range purls {
		c.purl = purl
		components[i] = c
	}
	return components
}
