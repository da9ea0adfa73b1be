package pattern

import (
	"strings"

	"github.com/provgate/provgate/engine/internal/match/purl"
)

// Index arranges purl rules so that Rego looks only at packages that one of them may match.
// A group is a type with a namespace, such as "maven/org.example" or "npm". Numbers are
// positions in Rules.
type Index struct {
	Rules []Rule `json:"rules"`
	// Types holds the purl types of the rules.
	Types map[string]bool `json:"types"`
	// Names holds the rules without wildcards, by group and name.
	Names map[string]map[string][]int `json:"names"`
	// Whole matches the groups of which every package, in any version, fits some rule.
	// Such a group is settled at once, with no loop over its packages.
	Whole Matcher `json:"whole"`
	// Wild holds the other rules. WildGroups and WildNames match at least the groups and names
	// that those match, so one expression rules most packages out before any rule is tried.
	Wild       []int   `json:"wild"`
	WildGroups Matcher `json:"wildGroups"`
	WildNames  Matcher `json:"wildNames"`
}

// NewIndex indexes rules.
func NewIndex(rules []Rule) Index {
	index := Index{Rules: rules, Types: map[string]bool{}, Names: map[string]map[string][]int{}}
	var whole, groups, names []string
	for i, rule := range rules {
		index.Types[rule.Type] = true
		group, name := purl.Split(rule.key)
		if !isWild(rule.key) {
			index.addName(group, name, i)
			continue
		}
		anyVersion := rule.Version == nil && rule.Range == ""
		switch {
		case anyVersion && name == "*":
			whole = append(whole, group)
		case anyVersion && name == "**" && !isWild(group):
			whole = append(whole, rule.key)
			parent, last := purl.Split(group) // a/** also matches the package a
			index.addName(parent, last, i)
		case strings.Contains(name, "**"):
			index.Wild, groups, names = append(index.Wild, i), append(groups, rule.Type+"/**"), append(names, "**")
		default:
			index.Wild, groups, names = append(index.Wild, i), append(groups, group), append(names, name)
		}
	}
	index.Whole, index.WildGroups, index.WildNames = Compile(whole...), Compile(groups...), Compile(names...)
	return index
}

func (x Index) addName(group, name string, rule int) {
	if x.Names[group] == nil {
		x.Names[group] = map[string][]int{}
	}
	x.Names[group][name] = append(x.Names[group][name], rule)
}
