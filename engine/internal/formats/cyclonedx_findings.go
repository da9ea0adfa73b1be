package formats

import (
	"cmp"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/provgate/provgate/internal/jsonx"
)

type cycloneDXVulnerability struct {
	Ref        scalar `json:"bom-ref"`
	ID         scalar `json:"id"`
	Source     named  `json:"source"`
	References list[hint[struct {
		ID scalar `json:"id"`
	}]] `json:"references"`
	Ratings        list[cycloneDXRating]  `json:"ratings"`
	Recommendation scalar                 `json:"recommendation"`
	Affects        list[cycloneDXAffects] `json:"affects"`
	Analysis       struct {
		State         scalar `json:"state"`
		Justification scalar `json:"justification"`
		Issued        scalar `json:"firstIssued"`
		Updated       scalar `json:"lastUpdated"`
	} `json:"analysis"`
}

type cycloneDXRating struct {
	Source   named  `json:"source"`
	Score    scalar `json:"score"`
	Severity scalar `json:"severity"`
	Method   scalar `json:"method"`
	Vector   scalar `json:"vector"`
}

// cycloneDXAffects is an entry of affects, or its ref alone.
type cycloneDXAffects struct{ cycloneDXAffected }

type cycloneDXAffected struct {
	Ref      scalar `json:"ref"`
	Versions list[struct {
		Version scalar `json:"version"`
		Range   scalar `json:"range"`
		Status  scalar `json:"status"`
	}] `json:"versions"`
}

func (a *cycloneDXAffects) UnmarshalJSONFrom(dec *jsonx.Decoder) error {
	if dec.PeekKind() == '"' {
		return jsonx.Decode(dec, &a.Ref)
	}
	return jsonx.Decode(dec, &a.cycloneDXAffected)
}

// names returns the vulnerability's id, and then its aliases.
func (v cycloneDXVulnerability) names() []string {
	var others []string
	cves := 0
	for _, reference := range v.References {
		id := string(reference.value.ID)
		if id != "" && id != string(v.ID) && !slices.Contains(others, id) {
			others = append(others, id)
			cves += strings.Count(strings.ToUpper(id), "CVE-")
		}
	}
	switch {
	case v.ID == "" && len(others) > 0:
		return others
	case cves > 1:
		// An advisory that covers several vulnerabilities is no alias of any one of them.
		others = nil
	}
	return append([]string{cmp.Or(string(v.ID), string(v.Ref), "(unnamed)")}, others...)
}

// rating takes the word of the database that the finding came from. Trivy lists every vendor's, and
// where that database has none, its own report goes by GitHub's and then by NVD's.
func (v cycloneDXVulnerability) rating(tool string) rating {
	databases := []scalar{v.Source.name}
	byTrivy := strings.EqualFold(tool, "trivy")
	if byTrivy {
		if strings.HasPrefix(string(v.ID), "GHSA-") {
			databases = append(databases, "ghsa")
		}
		databases = append(databases, "nvd")
	}
	var rated rating
	for _, entry := range v.Ratings {
		if entry.isCVSS() {
			rated.addScoreText(cmp.Or(string(entry.Score), string(entry.Vector)), string(entry.Method)+" "+string(entry.Vector))
		}
	}
	// A word that goes with a CVSS 2 score is only that score again. Trivy's own report uses it all the same.
	current := func(entry cycloneDXRating) bool { return !isCVSS2(string(entry.Method)) || rated.score == 0 }
	for _, database := range databases {
		if database != "" && rated.word == "" {
			rated.word = v.word(func(entry cycloneDXRating) bool {
				return entry.Source.name.is(string(database)) && (byTrivy || current(entry))
			})
		}
	}
	if rated.word == "" {
		rated.word = v.word(current)
	}
	return rated
}

// word is the highest severity among some of the ratings, with CVSS 2's only if there is no other.
func (v cycloneDXVulnerability) word(counts func(cycloneDXRating) bool) string {
	var later, old rating
	for _, entry := range v.Ratings {
		switch {
		case !counts(entry):
		case isCVSS2(string(entry.Method)):
			old.addWord(string(entry.Severity))
		default:
			later.addWord(string(entry.Severity))
		}
	}
	return cmp.Or(later.word, old.word)
}

// Grype lists probabilities and flags among the scores, and CVSS 4 under the method "other".
func (r cycloneDXRating) isCVSS() bool {
	if strings.HasPrefix(strings.ToUpper(string(r.Method)), "CVSS") || strings.HasPrefix(string(r.Vector), "CVSS:") {
		return true
	}
	return r.Method == "" && !r.Source.name.is("FIRST") && !r.Source.name.is("EPSS")
}

// resolve finds what a ref names: components of this document, or else a purl in the ref itself.
// For the root it also returns true.
func (x *cycloneDXInventory) resolve(ref, serial scalar) (found []component, isRoot bool) {
	local := string(ref)
	foreign := false
	if link, fragment, ok := strings.Cut(local, "#"); ok && strings.HasPrefix(link, "urn:cdx:") {
		foreign = !strings.HasPrefix(link, "urn:cdx:"+strings.TrimPrefix(string(serial), "urn:uuid:")+"/")
		local = fragment
		if decoded, err := url.PathUnescape(fragment); err == nil && !isPurl(fragment) {
			local = decoded
		}
	}
	switch {
	case local == "":
	case !foreign && x.byRef[local] != nil:
		return x.byRef[local], false
	case !foreign && x.rootRefs[local], x.root != nil && local == x.root.purl():
		return x.roots[:1], true
	case isPurl(local):
		return []component{{name: local, purl: local}}, false
	}
	return nil, false
}

var trivyRecommendation = regexp.MustCompile(`^Upgrade (\S+) to version (\S+(?:, \S+)*)$`)

// fixesFor reads Trivy's wording of a fix. Other recommendations are prose.
func (v cycloneDXVulnerability) fixesFor(c component) []string {
	for sentence := range strings.SplitSeq(string(v.Recommendation), "; ") {
		match := trivyRecommendation.FindStringSubmatch(sentence)
		if match != nil && c.name != "" &&
			slices.Contains([]string{c.name, c.group + ":" + c.name, c.group + "/" + c.name}, match[1]) {
			return strings.Split(match[2], ", ")
		}
	}
	return nil
}

// readFindings gives one finding for each thing that a vulnerability affects, and one if it names none.
func (b *cycloneDX) readFindings(r *Reading, inventory *cycloneDXInventory) {
	if !slices.Contains(r.Roles, RoleReport) {
		return
	}
	for _, v := range b.Vulnerabilities {
		names := v.names()
		base := Finding{ID: names[0], Aliases: names[1:]}
		base.rate(v.rating(b.tool()))
		if len(v.Affects) == 0 {
			r.Findings = append(r.Findings, base)
		}
		for _, affects := range v.Affects {
			affected, _ := inventory.resolve(affects.Ref, b.Serial)
			if affected == nil {
				affected = []component{{name: string(affects.Ref)}}
			}
			for _, c := range affected {
				r.Findings = append(r.Findings, v.findingIn(c, base, r.Packages))
			}
		}
	}
}

func (v cycloneDXVulnerability) findingIn(c component, f Finding, packages map[string]*Package) Finding {
	f.setComponent(c)
	if p := packages[f.Package]; p != nil && p.Scope == scopeDevelopment || p == nil && c.development {
		f.Scope = scopeDevelopment
	}
	if f.FixedVersions = v.fixesFor(c); f.FixedVersions != nil {
		f.Fixable = new(true)
	}
	return f
}
