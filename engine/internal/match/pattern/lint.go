package pattern

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/internal/match/purl"
	"github.com/provgate/provgate/internal/text"
	"github.com/provgate/provgate/internal/vers"
)

var (
	// A name and its version as package managers take them: a:1.0, a==1.0, a>=1.0 or "a 1.0". Perl's A::B is a name.
	managerSpelling = regexp.MustCompile(`^([^:=<>!~]*?)\s*(?:(===?|=|:|\s)\s*(v?[\d*].*)|:([^:].*)|((?:[<>]|[!~]=).*))$`)
	twoVersions     = regexp.MustCompile(`[\d*]\.[\w.*+-]*(?:\s*[,;/]\s*|\s+(?:-|or|to)\s+|\s+|\.\.)v?\d+\.[\d*]`)
	extras          = regexp.MustCompile(`\[.*\]`)
)

// hasFreeNames is true of the types whose names no registry limits.
func (p Purl) hasFreeNames() bool { return p.Type == "generic" || p.Type == "swid" }

func (p Purl) spelt(path, version string) string {
	return strings.TrimSuffix("pkg:"+p.Type+"/"+path+"@"+version, "@")
}

// checkSpelling refuses a pattern that neither a package nor an artifact can fit.
func (p Purl) checkSpelling() error {
	namespace, name := purl.Split(p.Path)
	switch unseen := text.Unseen(p.Path + p.Version); {
	case p.hasFreeNames():
		return nil
	case unseen != "":
		return fmt.Errorf("it holds %s; retype it", unseen)
	case p.Type == "maven" && strings.Contains(p.Path, ":"):
		return p.mavenCoordinates()
	case twoVersions.MatchString(p.Version):
		return p.severalVersions()
	case strings.ContainsAny(p.Path, ",|{") || strings.Contains(p.Path, "pkg:"):
		return errors.New("it names several packages; give each an entry of its own")
	case p.Type == "pypi" && extras.MatchString(name):
		return fmt.Errorf(
			"extras are no part of a name; did you mean %q?",
			p.spelt(extras.ReplaceAllString(name, ""), p.Version),
		)
	case p.Type == "npm" && namespace == "" && strings.HasPrefix(name, "@") && !strings.Contains(name, "**"):
		return fmt.Errorf("a scope is no package; did you mean %q?", p.spelt(name+"/*", ""))
	}
	return p.checkVersionInName(namespace, name)
}

func (p Purl) checkVersionInName(namespace, name string) error {
	match := managerSpelling.FindStringSubmatch(name)
	// Syft names a .NET assembly by its title, such as "Json.NET .NET 6.0".
	if match == nil || p.Type == "nuget" && match[2] == " " {
		return nil
	}
	path := strings.TrimPrefix(namespace+"/"+match[1], "/")
	if comparison := match[5]; comparison != "" {
		return fmt.Errorf("a version range goes in its own field: {purl: %s, range: %q}",
			p.spelt(path, ""), vers.Respell(p.Type, comparison))
	}
	return fmt.Errorf("a version goes after an @; did you mean %q?", p.spelt(path, cmp.Or(match[3], match[4])))
}

// mavenCoordinates explains group:name:version, with or without a packaging before the version.
func (p Purl) mavenCoordinates() error {
	parts := strings.FieldsFunc(p.Path, func(r rune) bool { return r == ':' || r == '/' })
	version := p.Version
	if len(parts) > 2 {
		version = parts[len(parts)-1]
	}
	parts = append(parts, "*", "*")
	return fmt.Errorf("a maven pattern is group/name@version; did you mean %q?", p.spelt(parts[0]+"/"+parts[1], version))
}

func (p Purl) severalVersions() error {
	return fmt.Errorf("only one version goes after the @; for more, write {purl: %s, range: %q}",
		p.spelt(p.Path, ""), vers.Respell(p.Type, p.Version))
}

// CheckPackage refuses a pattern that no package of its ecosystem can fit. An artifact may, since its caller names it.
func (p Purl) CheckPackage() error {
	namespace, name := purl.Split(p.Path)
	switch {
	case namespace == "" && !strings.Contains(name, "**") && slices.Contains(namespaced, p.Type):
		return fmt.Errorf("%s packages have a namespace; write it out, or %q for any",
			p.Type, p.spelt("**/"+name, p.Version))
	case p.Type == "maven" && strings.Contains(namespace, "/") && !strings.Contains(p.Path, "**"):
		meant := p.spelt(strings.ReplaceAll(namespace, "/", ".")+"/"+name, p.Version)
		if endsInVersion.MatchString(name) {
			group, artifact := purl.Split(namespace)
			meant = p.spelt(strings.ReplaceAll(group, "/", ".")+"/"+artifact, name)
		}
		return fmt.Errorf("a maven pattern is group/name@version; did you mean %q?", meant)
	case p.Version == "" || !vers.IsNoRelease(p.Type, strings.ReplaceAll(p.Version, "*", "0.0.0")):
		return nil
	case numbersAlone.MatchString(p.Version):
		return fmt.Errorf("%s is no whole %s version; did you mean %q?", p.Version, p.Type, p.spelt(p.Path, p.Version+".*"))
	}
	return fmt.Errorf("%q names no release; give one version, a pattern such as 1.2.*, a range, or no version for all",
		p.Version)
}

var (
	namespaced    = []string{"deb", "rpm", "apk", "composer", "swift"}
	flat          = []string{"pypi", "gem", "cargo", "nuget", "pub"}
	endsInVersion = regexp.MustCompile(`^v?\d+\.\d`)
	numbersAlone  = regexp.MustCompile(`^v?\d+(\.\d+)?$`)
)

// Doubt says why a pattern is unlikely to fit the packages that it is meant for. It is empty for most.
func (p Purl) Doubt() string {
	namespace, name := purl.Split(p.Path)
	switch {
	case p.Version != "" && vers.Doubt(p.Type, p.Version) != "":
		return vers.Doubt(p.Type, p.Version)
	case strings.ContainsAny(p.Path, ";`\"“”‘’") && !p.hasFreeNames():
		return "its name has punctuation in it"
	case strings.Contains(p.Path, "**"):
		return ""
	case namespace != "" && endsInVersion.MatchString(name) && !p.hasFreeNames():
		return fmt.Sprintf("a version goes after an @; did you mean %q?", p.spelt(namespace, name))
	case p.Type == "npm" && namespace != "" && !strings.ContainsAny(namespace[:1], "@*"):
		return fmt.Sprintf("an npm scope starts with @; did you mean %q?", p.spelt("@"+p.Path, p.Version))
	case namespace != "" && slices.Contains(flat, p.Type):
		return fmt.Sprintf("a %s package has no namespace; did you mean %q?", p.Type, p.spelt(name, p.Version))
	case namespace == "" && (p.Type == "github" || p.Type == "golang" && !strings.ContainsAny(name, ".") && !isStdlib(name)):
		return fmt.Sprintf(
			"a %s package is named by its whole path; did you mean %q?",
			p.Type,
			p.spelt("**/"+name, p.Version),
		)
	}
	return ""
}

var touchingStar = regexp.MustCompile(`([a-z0-9])\*([^*]|$)|(^|/)\*([a-z0-9])`)

// Narrowness says what a deny entry seems to cover and does not, unless one of the list's keys does.
func (p Purl) Narrowness(listed func(key string) bool) string {
	path := strings.ToLower(p.Path)
	bare := touchingStar.ReplaceAllString(path, "$1$2$3$4")
	switch {
	case p.Type == "npm" && path == "*" && !listed("npm/@a/b"):
		return `it fits no scoped package; did you mean "pkg:npm/**"?`
	case p.Type == "golang" && strings.HasSuffix(path, "/*") && !listed(purl.Fold(p.Type, strings.TrimSuffix(path, "*")+"a/v2")):
		return fmt.Sprintf("it fits no module further down, such as a /v2; did you mean %q?", p.spelt(p.Path+"*", p.Version))
	case bare != path && !listed(purl.Fold(p.Type, bare)):
		wider := touchingStar.ReplaceAllString(path, "$1$3**$2$4")
		return fmt.Sprintf("a * stands for at least one character, so it does not fit %s; did you mean %q?",
			p.spelt(bare, ""), p.spelt(wider, p.Version))
	}
	return ""
}

func isStdlib(name string) bool {
	return slices.Contains([]string{"go", "std", "stdlib", "toolchain"}, name)
}
