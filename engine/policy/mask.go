package policy

import "regexp"

const sensitiveName = `[\w.-]*(?:token|secret|passw(?:or)?d|api[-_]?key|access[-_]?key|signature|credential|authorization)[\w.-]*`

// Masked returns the request for showing. Credentials are never in it, but an author may have
// written a secret into a template, so parameters and members that are named like one are hidden.
func (r Request) Masked() Request {
	secretParameter := regexp.MustCompile(`(?i)((?:^|[?&])(?:` + sensitiveName + `|sig)=)[^&#]*`)
	secretMember := regexp.MustCompile(`(?i)("` + sensitiveName + `"\s*:\s*")(?:[^"\\]|\\.)*`)
	r.URI = secretParameter.ReplaceAllString(r.URI, "$1***")
	r.Body = secretMember.ReplaceAllString(secretParameter.ReplaceAllString(r.Body, "$1***"), "$1***")
	return r
}
