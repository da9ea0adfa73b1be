package oci

import (
	"encoding/json"
	"path"

	"github.com/provgate/provgate/engine/attest"
)

// OwnVerdict is why a verdict that lies beside an image is not pulled as evidence.
const OwnVerdict = "it is a verdict of provgate's"

// GateOf returns the gate of a verdict that some provgate gave, and for any other statement nothing.
func GateOf(s attest.Statement) string {
	var summary struct {
		Verifier struct {
			Version struct {
				Provgate string `json:"provgate"`
			} `json:"version"`
		} `json:"verifier"`
		Policy struct {
			URI string `json:"uri"`
		} `json:"policy"`
	}
	if s.PredicateType != attest.TypeSummary || json.Unmarshal(s.Predicate, &summary) != nil {
		return ""
	}
	if summary.Verifier.Version.Provgate == "" {
		return ""
	}
	return path.Base(summary.Policy.URI)
}
