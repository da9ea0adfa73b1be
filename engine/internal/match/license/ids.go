package license

import (
	"regexp"
	"strings"
	"sync"

	"github.com/github/go-spdx/v2/spdxexp/spdxlicenses"
)

var gnuID = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`(?i)^((?:A|L)?GPL|GFDL)-(\d\.\d)(\+?)$`)
})

// CurrentID replaces a deprecated GNU id, such as GPL-2.0+, with today's.
func CurrentID(id string) string {
	match := gnuID().FindStringSubmatch(id)
	switch {
	case match == nil:
		return id
	case match[3] == "+":
		return match[1] + "-" + match[2] + "-or-later"
	}
	return id + "-only"
}

// IsID reports whether SPDX gives the text a meaning as a licence.
func IsID(id string) bool {
	_, listed := readID(id)
	return listed || id == NoAssertion || strings.Contains(id, "LicenseRef-")
}

// IsException reports whether the id, in any case, is on SPDX's list of exceptions.
func IsException(id string) bool {
	listed, _ := spdxlicenses.IsException(id)
	return listed
}

// IDs returns today's SPDX licence ids.
func IDs() []string { return spdxlicenses.GetLicenses() }

// Exceptions returns the ids of SPDX's exceptions.
func Exceptions() []string { return spdxlicenses.GetExceptions() }

// readID reads an SPDX id in any case. It does not load the catalog.
func readID(text string) (Term, bool) {
	if len(text) > longestName {
		return Term{}, false
	}
	id := strings.TrimSuffix(CurrentID(text), "+")
	if ok, listed := spdxlicenses.IsActiveLicense(id); ok {
		return Term{ID: listed, Known: true}, true
	}
	if ok, listed := spdxlicenses.IsDeprecatedLicense(id); ok {
		current, exception := successor(listed)
		return Term{ID: current, Exception: exception, Known: true}, true
	}
	return Term{}, false
}

// successor is what SPDX says to write for a deprecated id.
func successor(deprecated string) (id, exception string) {
	switch deprecated {
	case "GPL-2.0-with-autoconf-exception":
		return "GPL-2.0-only", "Autoconf-exception-2.0"
	case "GPL-2.0-with-bison-exception":
		return "GPL-2.0-only", "Bison-exception-2.2"
	case "GPL-2.0-with-classpath-exception":
		return "GPL-2.0-only", "Classpath-exception-2.0"
	case "GPL-2.0-with-font-exception":
		return "GPL-2.0-only", "Font-exception-2.0"
	case "GPL-2.0-with-GCC-exception":
		return "GPL-2.0-only", "GCC-exception-2.0"
	case "GPL-3.0-with-autoconf-exception":
		return "GPL-3.0-only", "Autoconf-exception-3.0"
	case "GPL-3.0-with-GCC-exception":
		return "GPL-3.0-only", "GCC-exception-3.1"
	case "eCos-2.0":
		return "GPL-2.0-or-later", "eCos-exception-2.0"
	case "wxWindows":
		return "LGPL-2.0-or-later", "WxWindows-exception-3.1"
	case "BSD-2-Clause-FreeBSD":
		return "BSD-2-Clause-Views", ""
	case "BSD-2-Clause-NetBSD":
		return "BSD-2-Clause", ""
	case "bzip2-1.0.5":
		return "bzip2-1.0.6", ""
	case "Nunit":
		return "zlib-acknowledgement", ""
	case "StandardML-NJ":
		return "SMLNJ", ""
	}
	return deprecated, ""
}
