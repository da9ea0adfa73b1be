package vers

import (
	"regexp"
	"strings"
)

// A word sorts before any number, and a missing segment counts as 0.
const (
	gemWord = iota - 1
	gemNumber
)

var (
	gemVersion = regexp.MustCompile(`^\d+(\.[0-9A-Za-z]+)*(-[0-9A-Za-z-]+(\.[0-9A-Za-z-]+)*)?$`)
	gemSegment = regexp.MustCompile(`\d+|[A-Za-z]+`)
	// Gemfile.lock and file names put the platform after the version, where it would read as a pre-release.
	gemPlatform = regexp.MustCompile(`-((?:ruby|java|jruby|dalvik|dotnet|mswin\d*|mingw\d*)(?:-.+)?|` +
		`(?:universal|x86|x64|amd64|i\d86|arm|aarch64|ppc|powerpc|s390|sparc|riscv|mips|loongarch|wasm)\w*-.+)$`)
)

func gemKey(version string) key {
	version = withoutV(withoutPlatform(version))
	if !gemVersion.MatchString(version) {
		return nil
	}
	k := key{}
	isPrerelease := false
	for _, segment := range gemSegment.FindAllString(strings.ReplaceAll(version, "-", ".pre."), -1) {
		if isNumber(segment) {
			k = append(k, numberPart(gemNumber, segment))
			continue
		}
		if !isPrerelease { // 1.0.0.rc1 is 1.rc1.
			k = k.trimZeros()
			isPrerelease = true
		}
		k = append(k, part{rank: gemWord, text: segment})
	}
	return k
}

func withoutPlatform(version string) string {
	return gemPlatform.ReplaceAllString(version, "")
}
