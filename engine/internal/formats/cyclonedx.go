package formats

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/provgate/provgate/internal/jsonx"
)

// Read with a struct of its own, since cyclonedx-go refuses a specVersion newer than itself.
type cycloneDX struct {
	Format   string `json:"bomFormat"`
	Serial   scalar `json:"serialNumber"`
	Version  scalar `json:"version"`
	Metadata struct {
		Timestamp string              `json:"timestamp"`
		Component *cycloneDXComponent `json:"component"`
		Tools     hint[list[struct {
			Name       scalar  `json:"name"`
			Vendor     scalar  `json:"vendor"`
			Components []named `json:"components"`
		}]] `json:"tools"`
	} `json:"metadata"`
	Components   []cycloneDXComponent `json:"components"`
	Dependencies list[hint[struct {
		Ref       scalar       `json:"ref"`
		DependsOn list[scalar] `json:"dependsOn"`
	}]] `json:"dependencies"`
	Vulnerabilities list[cycloneDXVulnerability] `json:"vulnerabilities"`
	// Data is how early cosign releases wrapped a predicate.
	Data *cycloneDX `json:"Data"`
}

func recogniseCycloneDX(file File) ([]byte, error) {
	switch {
	case strings.EqualFold(file.Object.Text("bomFormat"), "CycloneDX"):
		return file.Data, nil
	case file.Root.Local == "bom" && strings.HasPrefix(file.Root.Space, cycloneDXNamespace):
		return cycloneDXFromXML(file)
	}
	return nil, nil
}

func readCycloneDX(r *Reading, predicate []byte) error {
	r.Roles = []string{RoleSBOM}
	var bom cycloneDX
	if err := jsonx.UnmarshalAnyCase(predicate, &bom); err != nil {
		if hasVulnerabilities(predicate) {
			r.Roles = append(r.Roles, RoleReport)
		}
		return err
	}
	if bom.Data != nil && bom.Format == "" && bom.Components == nil {
		bom = *bom.Data
	}
	if bom.Format == "" && bom.Components == nil && len(bom.Vulnerabilities) == 0 {
		return errors.New("it is not a CycloneDX document: it has neither bomFormat nor components")
	}
	r.Time = parseTime(bom.Metadata.Timestamp)
	r.Document = &Document{Tool: bom.tool(), Series: string(bom.Serial), Version: documentVersion(bom.Version)}
	inventory := newCycloneDXInventory(&bom)
	r.addComponents(inventory.components)
	if len(inventory.roots) > 0 {
		r.setRoot(inventory.roots...)
	}
	r.Roles = bom.roles(len(inventory.components) > 0 || len(bom.Components) > 0)
	r.Document.Kind = cycloneDXKind(r.Roles)
	r.Document.Targets = distinct(slices.Concat(r.Roles, bom.reportTargets(r, inventory)))
	if root := bom.Metadata.Component; root != nil {
		r.Document.ImageID = string(root.property("aquasecurity:trivy:ImageID"))
	}
	bom.readFindings(r, inventory)
	bom.readAnalyses(r, inventory)
	return nil
}

// hasVulnerabilities is for a malformed document, whose findings must not go unnoticed with the rest.
func hasVulnerabilities(predicate []byte) bool {
	var bom struct {
		Vulnerabilities list[jsonx.Value] `json:"vulnerabilities"`
	}
	return jsonx.UnmarshalAnyCase(predicate, &bom) == nil && len(bom.Vulnerabilities) > 0
}

func (b *cycloneDX) tool() string {
	var names []string
	for _, tool := range b.Metadata.Tools.value {
		if tool.Name == "cli" {
			tool.Name = tool.Vendor // That is all that npm calls itself.
		}
		names = append(names, string(tool.Name))
		for _, part := range tool.Components {
			names = append(names, string(part.name))
		}
	}
	return cmp.Or(names...)
}

// An empty list of vulnerabilities is no report, since Trivy writes one when it did not look.
func (b *cycloneDX) roles(hasComponents bool) []string {
	analysed := 0
	for _, v := range b.Vulnerabilities {
		if v.Analysis.State != "" {
			analysed++
		}
	}
	var roles []string
	if hasComponents || len(b.Vulnerabilities) == 0 {
		roles = append(roles, RoleSBOM)
	}
	if len(b.Vulnerabilities) > 0 && (hasComponents || analysed < len(b.Vulnerabilities)) {
		roles = append(roles, RoleReport)
	}
	if analysed > 0 {
		roles = append(roles, RoleVEX)
	}
	return roles
}

func cycloneDXKind(roles []string) string {
	switch roles[0] {
	case RoleSBOM:
		return "CycloneDX SBOM"
	case RoleReport:
		return "CycloneDX report"
	}
	return "CycloneDX VEX document"
}

// reportTargets stands in for the targets that CycloneDX does not list: the scanner, and the
// files in which Trivy found packages.
func (b *cycloneDX) reportTargets(r *Reading, inventory *cycloneDXInventory) []string {
	if !slices.Contains(r.Roles, RoleReport) {
		return nil
	}
	return append([]string{"what " + cmp.Or(strings.ToLower(b.tool()), "its scanner") + " finds"}, inventory.trivyFiles...)
}
