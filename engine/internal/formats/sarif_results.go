package formats

import (
	"cmp"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

type sarifComponent struct {
	Name     string                  `json:"name"`
	Rules    []sarifRule             `json:"rules"`
	Messages map[string]sarifMessage `json:"globalMessageStrings"`
}

type sarifRule struct {
	ID       string                  `json:"id"`
	Default  sarifConfiguration      `json:"defaultConfiguration"`
	Messages map[string]sarifMessage `json:"messageStrings"`
}

type sarifConfiguration struct {
	Level scalar `json:"level"`
}

type sarifRuleReference struct {
	ID        string `json:"id"`
	Index     *int   `json:"index"`
	Component struct {
		Index *int `json:"index"`
	} `json:"toolComponent"`
}

type sarifMessage struct {
	Text      string       `json:"text"`
	Markdown  string       `json:"markdown"`
	ID        string       `json:"id"`
	Arguments list[scalar] `json:"arguments"`
}

type sarifFile struct {
	URI   string `json:"uri"`
	Index *int   `json:"index"`
}

type sarifResult struct {
	RuleID    string             `json:"ruleId"`
	RuleIndex *int               `json:"ruleIndex"`
	Rule      sarifRuleReference `json:"rule"`
	Kind      scalar             `json:"kind"`
	Level     scalar             `json:"level"`
	Baseline  scalar             `json:"baselineState"`
	Message   hint[sarifMessage] `json:"message"`
	Locations hint[[]struct {
		Physical struct {
			File   sarifFile `json:"artifactLocation"`
			Region struct {
				Line scalar `json:"startLine"`
			} `json:"region"`
		} `json:"physicalLocation"`
	}] `json:"locations"`
	Suppressions []struct {
		Status scalar `json:"status"`
		// State is what some tools call it.
		State scalar `json:"state"`
	} `json:"suppressions"`
}

// sarifRules finds a run's rules, which its driver or an extension may define.
type sarifRules struct {
	run  sarifRun
	byID map[string]sarifRule
	// overridden holds the levels that the run was given in place of the rules' own, by rule id.
	overridden map[string]scalar
}

func newSARIFRules(run sarifRun) sarifRules {
	rules := sarifRules{run: run, byID: map[string]sarifRule{}, overridden: map[string]scalar{}}
	for _, component := range append(slices.Clone(run.Tool.Extensions), run.Tool.Driver) {
		for _, rule := range component.Rules {
			rules.byID[rule.ID] = rule
		}
	}
	for _, invocation := range run.Invocations {
		for _, override := range invocation.Overrides {
			rules.overridden[rules.find(override.Rule).ID] = override.Configuration.Level
		}
	}
	return rules
}

// at returns the zero value for an index that is missing or out of range.
func at[T any](items []T, index *int) (item T, ok bool) {
	if index == nil || *index < 0 || *index >= len(items) {
		return item, false
	}
	return items[*index], true
}

// find returns a rule with only the id if the run does not define it.
func (r sarifRules) find(reference sarifRuleReference) sarifRule {
	component, isExtension := at(r.run.Tool.Extensions, reference.Component.Index)
	if !isExtension {
		component = r.run.Tool.Driver
	}
	// An id may go on past its rule's, after a slash. Some tools write an index of 0 whatever the rule.
	if rule, ok := at(component.Rules, reference.Index); ok {
		if reference.ID == "" || strings.HasPrefix(reference.ID+"/", rule.ID+"/") {
			return rule
		}
	}
	if rule, ok := r.byID[reference.ID]; ok {
		return rule
	}
	if rule, ok := r.byID[reference.ID[:max(strings.LastIndexByte(reference.ID, '/'), 0)]]; ok {
		return rule
	}
	return sarifRule{ID: reference.ID}
}

func (s sarifResult) read(run sarifRun, rules sarifRules) Result {
	reference := s.Rule
	reference.ID = cmp.Or(s.RuleID, reference.ID)
	reference.Index = cmp.Or(s.RuleIndex, reference.Index)
	rule := rules.find(reference)
	result := Result{
		Tool:       run.Tool.Driver.Name,
		Rule:       cmp.Or(reference.ID, rule.ID),
		Level:      s.level(cmp.Or(rules.overridden[rule.ID], rule.Default.Level)),
		Message:    s.Message.value.text(rule, run.Tool.Driver),
		Suppressed: s.isSuppressed(),
	}
	if len(s.Locations.value) > 0 {
		place := s.Locations.value[0].Physical
		listed, _ := at(run.Artifacts.value, place.File.Index)
		result.File = pathOf(cmp.Or(place.File.URI, listed.Location.URI))
		result.Line, _ = strconv.Atoi(string(place.Region.Line)) // It is zero without one.
	}
	return result
}

// level follows section 3.27.10 of the standard. A word that is not in it counts as the worst.
func (s sarifResult) level(ofRule scalar) string {
	isFailure := s.Kind == "" || s.Kind.is("fail")
	if s.Baseline.is("absent") || s.Level == "" && !isFailure {
		return "none"
	}
	level := strings.ToLower(string(cmp.Or(s.Level, ofRule, "warning")))
	switch level {
	case "warning", "note", "none":
		return level
	case "info":
		return "note"
	}
	return "error"
}

// isSuppressed is false while any suppression is under review or rejected.
func (s sarifResult) isSuppressed() bool {
	for _, suppression := range s.Suppressions {
		if status := cmp.Or(suppression.Status, suppression.State); status != "" && !status.is("accepted") {
			return false
		}
	}
	return len(s.Suppressions) > 0
}

var placeholder = regexp.MustCompile(`\{\{|\}\}|\{\d{1,3}\}`)

func (m sarifMessage) text(rule sarifRule, driver sarifComponent) string {
	text := cmp.Or(m.Text, rule.Messages[m.ID].Text, driver.Messages[m.ID].Text, m.Markdown, m.ID)
	if len(m.Arguments) == 0 {
		return text
	}
	// Each placeholder may repeat a long argument.
	const longest = 4000
	return placeholder.ReplaceAllStringFunc(fmt.Sprintf("%.*s", longest, text), func(found string) string {
		position, err := strconv.Atoi(strings.Trim(found, "{}"))
		if err != nil {
			return found[:1]
		}
		argument, _ := at(m.Arguments, &position)
		return fmt.Sprintf("%.*s", longest, argument)
	})
}

func pathOf(uri string) string {
	if decoded, err := url.PathUnescape(uri); err == nil {
		uri = strings.ToValidUTF8(decoded, "?")
	}
	return strings.TrimPrefix(uri, "file://")
}
