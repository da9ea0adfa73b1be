package pattern

import (
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/internal/match/purl"
)

// few is how many wildcards are quicker to try in turn than to look up.
const few = 32

// Index arranges purl rules so that Rego looks only at packages that one of them may match.
// A group is a type with a namespace, such as "maven/org.example" or "npm". Numbers are
// positions in Rules.
type Index struct {
	Rules []Rule `json:"rules"`
	// Types holds the purl types of the rules.
	Types map[string]bool `json:"types"`
	// Names holds the rules without wildcards, by group and name.
	Names map[string]map[string][]int `json:"names"`
	// Lists has the same names, as a list for each group.
	Lists map[string][]string `json:"lists"`
	// Whole matches the groups of which every package, in any version, fits some rule.
	// Such a group is settled at once, with no loop over its packages.
	Whole Matcher `json:"whole"`
	// WildGroups and WildNames match at least the groups and names that the other wildcards match.
	WildGroups Matcher `json:"wildGroups"`
	WildNames  Matcher `json:"wildNames"`
	// Hints holds, for some groups, texts of which a name must hold one to fit those.
	Hints map[string][]string `json:"hints"`
	// Each rule with a wildcard is in Wild, or in Trigrams under three letters that every key which fits it holds.
	Wild     []int            `json:"wild"`
	Trigrams map[string][]int `json:"trigrams,omitempty"`
}

// NewIndex indexes rules.
func NewIndex(rules []Rule) Index {
	index := Index{Rules: rules, Types: map[string]bool{}, Names: map[string]map[string][]int{}, Lists: map[string][]string{}}
	var whole, groups, names []string
	for i, rule := range rules {
		index.Types[rule.Type] = true
		group, name := purl.Split(rule.key)
		if !isWild(rule.key) {
			index.addName(group, name, i)
			continue
		}
		index.Wild = append(index.Wild, i)
		anyVersion := rule.Version == nil && rule.Range == ""
		switch {
		case anyVersion && name == "*":
			whole = append(whole, group)
		case anyVersion && name == "**" && !isWild(group):
			whole = append(whole, rule.key)
			parent, last := purl.Split(group) // a/** also matches the package a
			index.addName(parent, last, i)
		case strings.Contains(name, "**"):
			groups = append(groups, rule.Type+"/**")
			names = append(names, "**")
		default:
			groups = append(groups, group)
			names = append(names, name)
		}
	}
	index.Whole = Compile(whole...)
	index.WildGroups = Compile(groups...)
	index.WildNames = Compile(quickToMatch(names)...)
	index.Hints = hintsOf(groups, names)
	if len(index.Wild) > few {
		index.fileByTrigram()
	}
	return index
}

func (x *Index) addName(group, name string, rule int) {
	if x.Names[group] == nil {
		x.Names[group] = map[string][]int{}
	}
	if x.Names[group][name] == nil {
		x.Lists[group] = append(x.Lists[group], name)
	}
	x.Names[group][name] = append(x.Names[group][name], rule)
}

// quickToMatch widens the names until one expression for them all costs no more for their number. That is so
// only of those that start with literal text, which the regexp compiler puts in a tree.
func quickToMatch(names []string) []string {
	open := slices.DeleteFunc(slices.Clone(names), func(name string) bool { return !strings.HasPrefix(name, "*") })
	if len(open) > few {
		return []string{"**"}
	}
	return names
}

// hintsOf takes the group and the name of each wildcard. It leaves out a group that has many, or may have another's.
func hintsOf(groups, names []string) map[string][]string {
	hints := map[string][]string{}
	var wild []string
	for i, group := range groups {
		if isWild(group) {
			wild = append(wild, group)
		} else {
			hints[group] = append(hints[group], slices.MaxFunc(literalsOf(names[i]), byLength))
		}
	}
	isWildGroup := Compile(wild...).Func()
	for group := range hints {
		if len(hints[group]) > few || isWildGroup(group) {
			delete(hints, group)
		}
	}
	return hints
}

func byLength(a, b string) int { return len(a) - len(b) }

// literalsOf returns the texts that all which fits a pattern holds. A slash beside a wildcard may not be one.
func literalsOf(pattern string) []string {
	literals := strings.Split(pattern, "*")
	for i := range literals {
		literals[i] = strings.Trim(literals[i], "/")
	}
	return literals
}

func trigramsOf(pattern string) (trigrams []string) {
	const length = 3
	for _, literal := range literalsOf(pattern) {
		letters := []rune(literal)
		for i := 0; i+length <= len(letters); i++ {
			trigrams = append(trigrams, string(letters[i:i+length]))
		}
	}
	return trigrams
}

// fileByTrigram puts each wildcard under the trigram that it shares with the fewest others.
func (x *Index) fileByTrigram() {
	counts := map[string]int{}
	for _, i := range x.Wild {
		for _, trigram := range trigramsOf(x.Rules[i].key) {
			counts[trigram]++
		}
	}
	x.Trigrams = map[string][]int{}
	x.Wild = slices.DeleteFunc(x.Wild, func(i int) bool {
		trigrams := trigramsOf(x.Rules[i].key)
		if len(trigrams) == 0 {
			return false
		}
		rarest := slices.MinFunc(trigrams, func(a, b string) int { return counts[a] - counts[b] })
		x.Trigrams[rarest] = append(x.Trigrams[rarest], i)
		return true
	})
}
