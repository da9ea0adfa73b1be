package facts

import (
	"cmp"
	"errors"

	"github.com/provgate/provgate/engine/internal/text"
)

// Read with a struct of its own, since cyclonedx-go refuses a specVersion newer than itself.
type cycloneDX struct {
	Format   string `json:"bomFormat"`
	Metadata struct {
		Timestamp string             `json:"timestamp"`
		Component cycloneDXComponent `json:"component"`
	} `json:"metadata"`
	Components []cycloneDXComponent `json:"components"`
	// Data is how early cosign releases wrapped a predicate.
	Data *cycloneDX `json:"Data"`
}

type cycloneDXComponent struct {
	Ref      string `json:"bom-ref"`
	Type     string `json:"type"`
	Name     string `json:"name"`
	Purl     string `json:"purl"`
	Licenses []struct {
		Expression string `json:"expression"`
		License    struct {
			ID   string `json:"id"`
			Name string `json:"name"`
			URL  string `json:"url"`
		} `json:"license"`
	} `json:"licenses"`
	Components []cycloneDXComponent `json:"components"`
}

func readCycloneDX(r *Reading, predicate []byte) error {
	var bom cycloneDX
	if err := text.Unmarshal(predicate, &bom); err != nil {
		return err
	}
	if bom.Data != nil && bom.Format == "" && bom.Components == nil {
		bom = *bom.Data
	}
	if bom.Format == "" && bom.Components == nil {
		return errors.New("it is not a CycloneDX document: it has neither bomFormat nor components")
	}
	root := bom.Metadata.Component
	r.addComponents(flatten(flatten(nil, root.Components, root), bom.Components, root))
	r.Time = parseTime(bom.Metadata.Timestamp)
	return nil
}

func flatten(into []component, components []cycloneDXComponent, root cycloneDXComponent) []component {
	for _, c := range components {
		if isRoot := c.Purl == root.Purl && (c.Purl != "" || c.Ref != "" && c.Ref == root.Ref); !isRoot {
			// CycloneDX does not say how a list of licences combines; all of them is the safe reading.
			licenses := make([]string, len(c.Licenses))
			for i, l := range c.Licenses {
				licenses[i] = cmp.Or(l.Expression, l.License.ID, l.License.Name, l.License.URL)
			}
			into = append(into, component{c.Name, c.Purl, joinLicenses("AND", licenses), c.Type})
		}
		into = flatten(into, c.Components, root)
	}
	return into
}
