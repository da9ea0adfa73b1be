package formats

import (
	"cmp"
	"regexp"
	"slices"
	"strconv"
	"strings"

	gocvss20 "github.com/pandatix/go-cvss/20"
	gocvss30 "github.com/pandatix/go-cvss/30"
	gocvss31 "github.com/pandatix/go-cvss/31"
	gocvss40 "github.com/pandatix/go-cvss/40"
)

// rating gathers what is said of one advisory. Every reader goes through it, so that an advisory
// has one severity by every route.
type rating struct {
	// word is the highest severity that its database gives, or empty.
	word string
	// score is the highest of CVSS 3 and 4, and oldScore of CVSS 2. Zero means that there is none.
	score, oldScore float64
}

var severities = []string{"none", "low", "medium", "high", "critical"}

func (r *rating) addWord(word string) {
	switch word = strings.ToLower(strings.TrimSpace(word)); word {
	case "moderate":
		word = "medium"
	case "important":
		word = "high"
	case "negligible", "unimportant", "info":
		word = "none"
	}
	if slices.Index(severities, word) > slices.Index(severities, r.word) {
		r.word = word
	}
}

func (r *rating) addScore(value float64, isVersion2 bool) {
	switch {
	case !(value > 0 && value <= 10):
	case isVersion2:
		r.oldScore = max(r.oldScore, value)
	default:
		r.score = max(r.score, value)
	}
}

// Only CVSS 2 has the metric Au.
var cvss2 = regexp.MustCompile(`(?i)^2(\.0)?$|cvss[ _:-]?v?2|/Au:`)

// isCVSS2 takes a version, a method's name or a vector.
func isCVSS2(method string) bool { return cvss2.MatchString(method) }

// addScoreText takes a vector, or a number and what is known of the method behind it.
func (r *rating) addScoreText(text, method string) {
	if value, err := strconv.ParseFloat(text, 64); err == nil {
		r.addScore(value, isCVSS2(method))
	} else if v, err := gocvss31.ParseVector(text); err == nil {
		r.addScore(v.BaseScore(), false)
	} else if v, err := gocvss30.ParseVector(text); err == nil {
		r.addScore(v.BaseScore(), false)
	} else if v, err := gocvss40.ParseVector(text); err == nil {
		r.addScore(v.Score(), false)
	} else if v, err := gocvss20.ParseVector(strings.Trim(text, "()")); err == nil {
		r.addScore(v.BaseScore(), true)
	} else if v, err := gocvss31.ParseVector("CVSS:3.1/" + text); err == nil {
		r.addScore(v.BaseScore(), false) // CycloneDX's own examples leave the prefix out.
	}
}

// rate gives a finding its database's rating, else its score's, with CVSS 2 only when there is no later one.
func (f *Finding) rate(r rating) {
	score := cmp.Or(r.score, r.oldScore)
	if score > 0 {
		f.CVSS = &score
	}
	f.Severity = cmp.Or(r.word, severityOf(score))
}

func severityOf(score float64) string {
	switch {
	case score >= 9:
		return "critical"
	case score >= 7:
		return "high"
	case score >= 4:
		return "medium"
	case score > 0:
		return "low"
	}
	return "unknown"
}
