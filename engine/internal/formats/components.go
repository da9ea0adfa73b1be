package formats

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/internal/match/purl"
)

// component is an entry of an SBOM, whatever the format.
type component struct {
	group, name, version, purl string
	// kind is CycloneDX's type or SPDX's purpose.
	kind        string
	development bool
	license     statedLicense
	digests     []string
	// manifest is the file that declares it, if the SBOM says.
	manifest string
}

func (c component) hasPurl() bool { return strings.TrimSpace(c.purl) != "" }

// release is the component's version, unless that is a placeholder such as UNKNOWN or NOASSERTION.
func (c component) release() string {
	if strings.ContainsAny(c.version, "0123456789") {
		return c.version
	}
	return ""
}

// parsePurl gives a purl without a version its component's.
func (c component) parsePurl() (purl.Purl, error) {
	parsed, err := purl.Parse(c.purl)
	if err != nil {
		return parsed, err
	}
	if parsed.Version != "" {
		return withWholeVersion(parsed), nil
	}
	if _, unfit := purl.New(parsed.Type, parsed.Path(), c.release()); unfit == nil {
		parsed.Version = c.release()
	}
	return parsed, nil
}

var versionInPath = regexp.MustCompile(`^(.*?[^/])@(.*)$`)

// withWholeVersion mends pnpm's name@1.0.0(peer@2.0.0), which a purl parser splits at the last @.
func withWholeVersion(p purl.Purl) purl.Purl {
	if p.Type != "npm" || !strings.Contains(p.Path()[1:], "@") {
		return p
	}
	if match := versionInPath.FindStringSubmatch(p.Path()); match != nil {
		p.Namespace, p.Name = purl.Split(match[1])
		p.Version = match[2] + "@" + p.Version
	}
	return p
}

func (c component) scope() string {
	if c.development {
		return scopeDevelopment
	}
	return scopeRuntime
}

// path joins the group and the name. Some producers write both in the name, as group:name or @scope/name.
func (c component) path() string {
	path := strings.ReplaceAll(c.name, ":", "/")
	if c.group != "" && !strings.HasPrefix(path, c.group+"/") {
		path = c.group + "/" + path
	}
	if c.name == "" || !strings.Contains(path, "/") {
		return ""
	}
	return strings.ToLower(strings.TrimSpace(path))
}

// spellingOf returns a purl's path in the case of the component's name, if that differs. Trivy writes purls in lower case.
func (c component) spellingOf(path string) string {
	for _, name := range []string{strings.ReplaceAll(c.name, ":", "/"), c.group + "/" + c.name} {
		// The name may go on, with what the purl has as its subpath.
		if len(name) < len(path) || len(name) > len(path) && name[len(path)] != '/' {
			continue
		}
		if start := name[:len(path)]; start != path && strings.EqualFold(start, path) {
			return start
		}
	}
	return ""
}

func (c component) unidentified() Unidentified {
	u := Unidentified{Name: cmp.Or(c.name, "(unnamed)"), Path: c.path(), Version: c.release(), Scope: c.scope()}
	if c.license.Text != "" {
		u.Licenses = []string{c.license.Text}
	}
	return u
}

// addComponents makes the package and licence facts of an SBOM. Every component but a file or an
// operating system without a purl ends up in exactly one of Packages, Unidentified and OtherComponents.
func (r *Reading) addComponents(components []component) {
	r.startPackages()
	licenses := licenseIndex{}
	for _, c := range components {
		switch kind := strings.ToLower(c.kind); {
		case c.hasPurl():
			item := r.addPurl(c)
			r.noteManifest(item, c.manifest)
			if p := r.Packages[item]; p == nil {
				licenses.add(item, c.license)
			} else if c.license.Text != "" {
				p.Licenses = append(p.Licenses, c.license.Text)
				licenses.add(item, c.license)
			}
		case kind == "file" || strings.HasPrefix(kind, "operating"):
		case kind == "" || kind == "library" || kind == "framework":
			entry := c.unidentified()
			r.Unidentified = append(r.Unidentified, entry)
			licenses.add(entry.Name, c.license)
		default:
			entry := c.unidentified()
			r.OtherComponents = append(r.OtherComponents, entry)
			if c.license.Text != "" {
				licenses.add(entry.Name, c.license)
			}
		}
	}
	for id, p := range r.Packages {
		p.Licenses = distinct(p.Licenses)
		if len(p.Licenses) == 0 {
			licenses.add(id, statedLicense{})
		}
	}
	r.Licenses = licenses.facts()
	r.indexSubpaths()
	r.Document.Platform = cmp.Or(platformAmong(r.Packages), r.Document.Platform)
}

// setRoot takes the root as each of its listings gives it. There is at least one.
func (r *Reading) setRoot(listings ...component) {
	c := listings[0]
	r.Root = &Package{Namespace: c.group, Name: c.name, Version: c.version, Scope: scopeRuntime}
	if c.group != "" {
		r.Root.Path = c.path()
	}
	r.Document.Name = c.name
	r.Document.Subject.Digests = slices.Concat(c.digests, digestsIn(c.version, c.name))
	if parsed, err := c.parsePurl(); err == nil {
		r.Root = NewPackage(parsed)
		r.Root.addVariant(c, parsed)
		r.Document.Name = cmp.Or(c.name, parsed.Name)
		r.Document.Subject.Purl = parsed
		r.Document.Platform = cmp.Or(r.Document.Platform, platformIn(parsed))
		r.Document.Subject.Digests = append(r.Document.Subject.Digests, purlDigests(parsed)...)
	}
	licenses := licenseIndex{}
	for _, listing := range listings {
		if listing.license.Text != "" {
			r.Root.Licenses = distinct(append(r.Root.Licenses, listing.license.Text))
			licenses.add(r.Root.Purl, listing.license)
		}
	}
	if len(licenses) == 0 {
		licenses.add(r.Root.Purl, statedLicense{})
	}
	r.RootLicenses = licenses.facts()
}
