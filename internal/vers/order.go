package vers

import (
	"cmp"

	"deps.dev/util/semver"
)

// An order compares two versions, or says that one of them is not a version.
type order func(a, b string) (int, bool)

// Compare orders two versions of a purl type as -1, 0 or 1; ok is false if they cannot be compared.
func Compare(typ, a, b string) (result int, ok bool) {
	compare := orderOf(typ)
	if compare == nil || !mayBeRelease(typ, a) || !mayBeRelease(typ, b) {
		return 0, false
	}
	result, ok = compare(a, b)
	return cmp.Compare(result, 0), ok
}

func isEqual(typ, a, b string) bool {
	result, ok := Compare(typ, a, b)
	return ok && result == 0
}

func orderOf(typ string) order {
	switch typ {
	case "maven":
		return compareMaven
	case "npm":
		return library(semver.NPM, withoutV)
	case "cargo", "hex", "swift":
		return library(semver.Cargo, withoutV)
	case "nuget":
		return library(semver.NuGet, withoutV)
	case "golang":
		return library(semver.Go, goSemver)
	case "pub":
		return comparePub
	case "pypi":
		return byKey(pypiKey)
	case "gem":
		return byKey(gemKey)
	case "composer":
		return byKey(composerKey)
	case "deb":
		return compareDeb
	case "rpm":
		return byKey(rpmKey)
	case "apk":
		return byKey(apkKey)
	}
	return nil
}

// library is the order of deps.dev, for versions that respell has put in the form it reads.
func library(system semver.System, respell func(string) string) order {
	parse := func(text string) *semver.Version {
		v, err := system.Parse(respell(text))
		if err != nil || v.IsWildcard() {
			return nil
		}
		return v
	}
	return func(a, b string) (int, bool) {
		x := parse(a)
		y := parse(b)
		if x == nil || y == nil {
			return 0, false
		}
		return x.Compare(y), true
	}
}
