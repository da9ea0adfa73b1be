package vers

import (
	"unicode"

	apk "github.com/knqyf263/go-apk-version"
	deb "github.com/knqyf263/go-deb-version"
	rpm "github.com/knqyf263/go-rpm-version"
)

func distribution(typ string) order {
	return func(a, b string) (int, bool) {
		if !unicode.IsDigit(rune(a[0])) || !unicode.IsDigit(rune(b[0])) {
			return 0, false
		}
		switch typ {
		case "deb":
			x, errA := deb.NewVersion(a)
			y, errB := deb.NewVersion(b)
			return x.Compare(y), errA == nil && errB == nil
		case "apk":
			x, errA := apk.NewVersion(a)
			y, errB := apk.NewVersion(b)
			return x.Compare(y), errA == nil && errB == nil
		}
		return rpm.NewVersion(a).Compare(rpm.NewVersion(b)), true
	}
}
