package license

import (
	"slices"
	"strings"
	"sync"

	"github.com/github/go-spdx/v2/spdxexp/spdxlicenses"
)

// exceptionsByName holds each exception by its words, and without its version where that leaves one.
var exceptionsByName = sync.OnceValue(func() map[string][]string {
	names := map[string][]string{}
	for _, id := range spdxlicenses.GetExceptions() {
		words := wordsOf(id)
		name := exceptionKey(words)
		names[name] = append(names[name], id)
		if last := len(words) - 1; isNumber(words[last]) {
			name = exceptionKey(words[:last])
			names[name] = append(names[name], id)
		}
	}
	for _, name := range []string{"gnu classpath", "class path", "cpe", "ce"} {
		names[name] = []string{"Classpath-exception-2.0"}
	}
	names["bison"] = []string{"Bison-exception-2.2"}
	return names
})

// exceptionKey lets Debian's "Linux-syscall-note exception" be Linux-syscall-note.
func exceptionKey(words []string) string {
	words = slices.DeleteFunc(slices.Clone(words), func(word string) bool { return word == "exception" })
	return strings.Join(words, " ")
}

// readException finds the listed exception that the words name, when added to the licence.
func readException(words []string, licenseID string) (string, bool) {
	name := exceptionKey(words)
	// "MIT with fonts" is no exception. Only the classpath one is known by less.
	if !slices.Contains(words, "exception") && name != "cpe" && name != "ce" && name != "classpath" {
		return "", false
	}
	if name == "gcc runtime library" {
		name = "gcc"
	}
	if ids := exceptionsByName()[name]; len(ids) == 1 {
		return ids[0], true
	}
	// Autoconf and GCC have an exception for each version of the GPL, which the deprecated ids pair up.
	version := strings.TrimSuffix(strings.TrimSuffix(licenseID, "-only"), "-or-later")
	term, ok := readID(version + "-with-" + name + "-exception")
	return term.Exception, ok
}
