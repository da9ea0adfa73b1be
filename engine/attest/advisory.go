package attest

// Advisory is a known vulnerability of one package, as a dependency insights predicate records it.
type Advisory struct {
	ID      string   `json:"id"`
	Summary string   `json:"summary"`
	Aliases []string `json:"aliases"`
	// Severity holds CVSS vectors.
	Severity []Severity `json:"severity"`
	// Rating is the advisory's own word, such as "HIGH", for when it has no vector.
	Rating        string   `json:"rating,omitempty"`
	Malicious     bool     `json:"malicious,omitzero"`
	FixedVersions []string `json:"fixedVersions"`
}

// Severity is one CVSS vector.
type Severity struct {
	Type  string `json:"type"`
	Score string `json:"score"`
}
