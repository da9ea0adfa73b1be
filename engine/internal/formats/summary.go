package formats

import (
	"cmp"
	"errors"
	"regexp"

	"github.com/provgate/provgate/internal/jsonx"
)

// Summary is a SLSA verification summary.
type Summary struct {
	VerifierID     string   `json:"verifierId"`
	PolicyURI      string   `json:"policyUri"`
	ResourceURI    string   `json:"resourceUri"`
	Result         string   `json:"verificationResult" words:"PASSED,FAILED"`
	VerifiedLevels []string `json:"verifiedLevels"`
}

// A default verifier id holds the artifact's tag, and one digest may have many.
var artifactPath = regexp.MustCompile(`/packages/.*/policy-scans/`)

func readSummary(r *Reading, predicate []byte) error {
	var p struct {
		Verifier struct {
			ID string `json:"id"`
		} `json:"verifier"`
		Policy struct {
			URI string `json:"uri"`
		} `json:"policy"`
		Time     string   `json:"timeVerified"`
		Resource string   `json:"resourceUri"`
		Result   string   `json:"verificationResult"`
		Levels   []string `json:"verifiedLevels"`
		// v0.2 spells its fields this way.
		OldTime     string `json:"time_verified"`
		OldResource string `json:"resource_uri"`
		OldResult   string `json:"verification_result"`
	}
	if err := jsonx.Unmarshal(predicate, &p); err != nil {
		return err
	}
	result := cmp.Or(p.Result, p.OldResult)
	if result != "PASSED" && result != "FAILED" {
		return errors.New("its verificationResult is neither PASSED nor FAILED")
	}
	r.Summary = &Summary{p.Verifier.ID, p.Policy.URI, cmp.Or(p.Resource, p.OldResource), result, p.Levels}
	r.Time, r.Source = parseTime(p.Time, p.OldTime), artifactPath.ReplaceAllString(p.Verifier.ID, "/policy-scans/")+" "+p.Policy.URI
	return lacking(nil, p.Verifier.ID == "", "verifier.id")
}
