package vers

import (
	"regexp"

	deb "github.com/knqyf263/go-deb-version"
)

var debRebuild = regexp.MustCompile(`\+b\d+$`)

func compareDeb(a, b string) (int, bool) {
	x, errA := parseDeb(a)
	y, errB := parseDeb(b)
	if errA != nil || errB != nil {
		return 0, false
	}
	return x.Compare(y), true
}

func parseDeb(version string) (deb.Version, error) {
	epoch, rest := cutEpoch(version)
	if epoch == "" {
		return deb.NewVersion(rest)
	}
	return deb.NewVersion(epoch + ":" + rest)
}

// withoutRebuild drops the +b1 that Debian adds when it compiles the same source again.
func withoutRebuild(version string) string {
	return debRebuild.ReplaceAllString(version, "")
}
