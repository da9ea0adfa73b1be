package formats

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/internal/match/purl"
)

type csafTree struct {
	Branches      []csafBranch  `json:"branches"`
	Products      []csafProduct `json:"full_product_names"`
	Relationships []struct {
		Component string      `json:"product_reference"`
		Whole     string      `json:"relates_to_product_reference"`
		Product   csafProduct `json:"full_product_name"`
	} `json:"relationships"`
}

type csafBranch struct {
	Category scalar       `json:"category"`
	Name     scalar       `json:"name"`
	Product  *csafProduct `json:"product"`
	Branches []csafBranch `json:"branches"`
}

type csafProduct struct {
	ID     string `json:"product_id"`
	Name   scalar `json:"name"`
	Helper struct {
		Purl string `json:"purl"`
		// Purls is CSAF 2.1's. They differ only in their qualifiers.
		Purls []string `json:"purls"`
		Files []struct {
			Hashes []struct {
				Algorithm string `json:"algorithm"`
				Value     string `json:"value"`
			} `json:"file_hashes"`
		} `json:"hashes"`
	} `json:"product_identification_helper"`
}

// csafProducts holds, by product id, the part of a statement that names the product. Those with no purl are left out.
type csafProducts struct {
	statements map[string]VEXStatement
	names      map[string]string
}

func (t csafTree) statements() map[string]VEXStatement {
	p := csafProducts{statements: map[string]VEXStatement{}, names: map[string]string{}}
	p.addBranches(t.Branches, csafBranch{})
	for _, product := range t.Products {
		p.add(product, csafBranch{})
	}
	for _, r := range t.Relationships {
		if s, ok := p.related(r.Component, r.Whole); ok {
			p.statements[r.Product.ID] = s
		} else {
			p.add(r.Product, csafBranch{})
		}
	}
	return p.statements
}

// addBranches takes the nearest branch above them that names a version or a range.
func (p csafProducts) addBranches(branches []csafBranch, versions csafBranch) {
	for _, branch := range branches {
		nearest := versions
		if strings.HasPrefix(string(branch.Category), "product_version") {
			nearest = branch
		}
		if branch.Product != nil {
			p.add(*branch.Product, nearest)
		}
		p.addBranches(branch.Branches, nearest)
	}
}

func (p csafProducts) add(product csafProduct, versions csafBranch) {
	p.names[product.ID] = string(product.Name)
	parsed, err := purl.Parse(cmp.Or(product.Helper.Purl, cmp.Or(product.Helper.Purls...)))
	if err != nil {
		return
	}
	var s VEXStatement
	// A purl without a version means every version, which is more than such a branch says.
	switch name := string(versions.Name); {
	case parsed.Version != "", name == "", strings.HasSuffix(name, parsed.Name), name == "vers:all/*":
	case versions.Category.is("product_version") && !strings.Contains(name, " "):
		parsed.Version = name
	default:
		s.Doubt = fmt.Sprintf("it is about the versions %.100s, which are not compared", name)
	}
	s.setPurl(parsed)
	for _, file := range product.Helper.Files {
		for _, hash := range file.Hashes {
			s.Digests = append(s.Digests, digestOf(hash.Algorithm, hash.Value))
		}
	}
	p.statements[product.ID] = s
}

// related names a component as part of a whole. It is false if the component has no purl.
func (p csafProducts) related(componentID, wholeID string) (VEXStatement, bool) {
	part, ok := p.statements[componentID]
	if !ok {
		return part, false
	}
	if whole, hasPurl := p.statements[wholeID]; hasPurl && len(whole.Subcomponents)+len(part.Subcomponents) == 0 {
		whole.Subcomponents = []Identity{part.Product}
		whole.Doubt = cmp.Or(whole.Doubt, part.Doubt)
		return whole, true
	}
	// One build of a system's package or an image is the same wherever it is used. A library may be used otherwise.
	typ, _, _ := strings.Cut(part.Product.Key, "/")
	isOneBuild := part.Product.Version != "" && slices.Contains([]string{"rpm", "deb", "apk", "oci"}, typ)
	if !isOneBuild && part.Doubt == "" {
		part.Doubt = fmt.Sprintf("it is about that package only as part of %.100s", cmp.Or(p.names[wholeID], wholeID))
	}
	return part, true
}
