package formats

import (
	"cmp"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/provgate/provgate/internal/jsonx"
)

// snykProject is the result for one manifest or image. --all-projects writes a list of them.
type snykProject struct {
	OK              *bool       `json:"ok"`
	Error           jsonx.Value `json:"error"`
	Name            scalar      `json:"projectName"`
	PackageManager  scalar      `json:"packageManager"`
	File            scalar      `json:"displayTargetFile"`
	OtherFile       scalar      `json:"targetFile"`
	Platform        scalar      `json:"platform"`
	Dependencies    scalar      `json:"dependencyCount"`
	Threshold       scalar      `json:"severityThreshold"`
	Vulnerabilities []snykIssue `json:"vulnerabilities"`
	Filtered        struct {
		Ignored []snykIssue `json:"ignore"`
		Patched []snykIssue `json:"patch"`
	} `json:"filtered"`
	// An image has these two beside its system's packages.
	Applications []snykProject `json:"applications"`
	Docker       struct {
		Binaries struct {
			Issues map[string]snykIssue `json:"issuesData"`
		} `json:"binariesVulns"`
	} `json:"docker"`
}

type snykIssue struct {
	ID             string `json:"id"`
	Type           scalar `json:"type"`
	Severity       string `json:"severity"`
	WithCritical   string `json:"severityWithCritical"`
	Score          scalar `json:"cvssScore"`
	Vector         scalar `json:"CVSSv3"`
	Malicious      scalar `json:"malicious"`
	PackageManager scalar `json:"packageManager"`
	// Name is a list under --group-issues. For a system's package it is "source/binary".
	Name        list[scalar] `json:"name"`
	PackageName scalar       `json:"packageName"`
	Version     scalar       `json:"version"`
	FixedIn     list[scalar] `json:"fixedIn"`
	Upgradable  scalar       `json:"isUpgradable"`
	Patchable   scalar       `json:"isPatchable"`
	Identifiers hint[struct {
		CVE  []string `json:"CVE"`
		GHSA []string `json:"GHSA"`
	}] `json:"identifiers"`
}

func isSnyk(file File) bool {
	first := file.first()
	isProject := first.Has("vulnerabilities") && (first.Has("packageManager") || first.Has("dependencyCount"))
	return first.Has("ok") && (isProject || first.Has("error"))
}

func recogniseSnyk(file File) ([]byte, error) {
	if isSnyk(file) && !jsonx.IsValid(file.Data) {
		return nil, errSeveralDocuments
	}
	return wrapIf(isSnyk(file), file.Data, "pkg:github/snyk/cli")
}

func readSnyk(r *Reading, file File) (bool, error) {
	if !isSnyk(file) {
		return false, nil
	}
	var projects list[snykProject]
	if err := jsonx.Unmarshal(file.Data, &projects); err != nil {
		return true, err
	}
	r.Document = &Document{Kind: "Snyk report"}
	reader := snykReader{Reading: r, seen: map[snykKey]bool{}}
	for _, project := range projects {
		if err := reader.read(project); err != nil {
			return true, err
		}
	}
	d := r.Document
	d.Targets = distinct(d.Targets)
	d.Name = string(projects[0].Name)
	r.Source = "snyk"
	if image, isImage := strings.CutPrefix(d.Name, "docker-image|"); isImage {
		d.Name = image
		d.Platform = strings.ToLower(string(projects[0].Platform))
		r.Source += " " + image
	}
	sawPackages := func(p snykProject) bool { return p.Dependencies != "0" || len(p.Applications) > 0 }
	if len(r.Findings) == 0 && !slices.ContainsFunc(projects, sawPackages) {
		d.Doubt = "it lists no packages"
	}
	if r.Threshold != "" {
		// So it replaces no report that has them.
		for _, severity := range severities[1:slices.Index(severities, r.Threshold)] {
			d.Excluded = append(d.Excluded, severity+" findings")
		}
	}
	return true, nil
}

// snykReader lists a finding once, where Snyk does so for each path to the package.
type snykReader struct {
	*Reading
	seen map[snykKey]bool
}

type snykKey struct {
	id, pkg, severity string
	isIgnored         bool
}

func (s snykReader) read(p snykProject) error {
	if err := p.check(); err != nil {
		return err
	}
	file := string(cmp.Or(p.File, p.OtherFile))
	s.Document.Targets = append(s.Document.Targets, p.target(file))
	var threshold rating
	threshold.addWord(s.Threshold)
	threshold.addWord(string(p.Threshold))
	if slices.Index(severities, threshold.word) > slices.Index(severities, "low") {
		s.Threshold = threshold.word
	}
	binaries := p.Docker.Binaries.Issues
	for _, id := range slices.Sorted(maps.Keys(binaries)) {
		p.Vulnerabilities = append(p.Vulnerabilities, binaries[id])
	}
	manifest := manifestOf(file)
	for _, f := range s.findings(p, p.Vulnerabilities, false) {
		s.addFinding(f, manifest)
	}
	ignored := slices.Concat(p.Filtered.Ignored, p.Filtered.Patched)
	s.IgnoredFindings = append(s.IgnoredFindings, s.findings(p, ignored, true)...)
	for _, application := range p.Applications {
		if err := s.read(application); err != nil {
			return err
		}
	}
	return nil
}

func (p snykProject) check() error {
	if kind := p.Error.Kind(); kind != 0 && kind != 'n' {
		var cause scalar
		_ = jsonx.Unmarshal(p.Error, &cause) // It is told as it is written, then.
		return failedRun("Snyk", cmp.Or(string(cause), string(p.Error)))
	}
	issues := len(p.Vulnerabilities) + len(p.Applications) + len(p.Docker.Binaries.Issues)
	if p.OK != nil && !*p.OK && issues == 0 {
		return failedRun("Snyk", "it is not ok, and lists no issue")
	}
	return lacking(nil, p.Vulnerabilities == nil, "vulnerabilities for one of its projects")
}

// target tells apart the projects of a repository, whose manifests Snyk may name without their folders.
func (p snykProject) target(file string) string {
	if file == "" {
		return "the " + string(p.PackageManager) + " packages"
	}
	return strings.TrimSuffix(strings.ReplaceAll(file, `\`, "/")+" of "+string(p.Name), " of ")
}

func (s snykReader) findings(p snykProject, issues []snykIssue, isIgnored bool) (findings []Finding) {
	for _, issue := range issues {
		if issue.Type.is("license") {
			continue
		}
		f := issue.finding(p.PackageManager)
		if key := (snykKey{id: f.ID, pkg: f.Package, severity: f.Severity, isIgnored: isIgnored}); !s.seen[key] {
			s.seen[key] = true
			findings = append(findings, f)
		}
	}
	return findings
}

func (i snykIssue) finding(packageManager scalar) Finding {
	f := Finding{ID: i.ID, FixedVersions: texts(i.FixedIn)}
	i.setPackage(&f, cmp.Or(i.PackageManager, packageManager))
	if i.FixedIn != nil {
		f.Fixable = new(len(i.FixedIn) > 0 || i.Upgradable.is("true") || i.Patchable.is("true") || i.Malicious.is("true"))
	}
	var rated rating
	rated.addWord(i.Severity)
	rated.addWord(i.WithCritical)
	rated.addScoreText(string(cmp.Or(i.Score, i.Vector)), "")
	f.rate(rated)
	// An advisory that covers several vulnerabilities is no alias of any one of them.
	if ids := i.Identifiers.value; len(ids.CVE) <= 1 && len(ids.GHSA) <= 1 {
		f.Aliases = slices.Concat(ids.CVE, ids.GHSA)
	}
	return f
}

// snykTypes gives the purl type, and for a distribution the namespace too, by Snyk's name for a package manager.
var snykTypes = map[string]string{
	"npm": "npm", "yarn": "npm", "pnpm": "npm", "maven": "maven", "gradle": "maven", "sbt": "maven",
	"pip": "pypi", "poetry": "pypi", "pipenv": "pypi", "uv": "pypi", "nuget": "nuget", "paket": "nuget",
	"rubygems": "gem", "composer": "composer", "cocoapods": "cocoapods", "hex": "hex", "cargo": "cargo", "swift": "swift",
	"golang": "golang", "gomodules": "golang", "golangdep": "golang", "govendor": "golang",
	"debian": "deb/debian", "ubuntu": "deb/ubuntu", "alpine": "apk/alpine", "wolfi": "apk/wolfi",
	"rhel": "rpm/redhat", "centos": "rpm/centos", "rocky": "rpm/rocky",
	"amzn": "rpm/amzn", "oracle": "rpm/ol", "sles": "rpm/sles",
}

func (i snykIssue) setPackage(f *Finding, packageManager scalar) {
	manager, _, _ := strings.Cut(strings.ToLower(string(packageManager)), ":")
	typ, namespace, isSystems := strings.Cut(snykTypes[manager], "/")
	name := string(cmp.Or(i.PackageName, cmp.Or(i.Name...)))
	if isSystems {
		name = namespace + "/" + path.Base(cmp.Or(string(cmp.Or(i.Name...)), name))
	}
	f.setParts(typ, name, string(i.Version))
}
