package formats

import (
	"path"
	"regexp"
	"strings"
)

var manifestName = regexp.MustCompile(`(?i)^(?:` +
	`package(?:-lock)?\.json|npm-shrinkwrap\.json|pnpm-lock\.yaml|go\.(?:mod|sum)|pom\.xml|.*\.gradle(?:\.kts)?|build\.sbt|` +
	`verification-metadata\.xml|.*\.versions\.toml|.*requirements.*\.txt|pyproject\.toml|pylock.*\.toml|setup\.py|pipfile|` +
	`gemfile|cargo\.toml|composer\.json|.*\.(?:cs|fs|vb)proj|packages\.(?:config|lock\.json)|.*packages\.props|` +
	`package\.resolved|.*\.lock|.*\.lockfile)$`)

// manifestOf returns the path, with forward slashes, if it is of a file that declares a project's dependencies.
func manifestOf(written string) string {
	const longest = 1000
	file := strings.ReplaceAll(strings.TrimSpace(written), `\`, "/")
	if len(file) > longest || strings.Contains(file, "node_modules/") || !manifestName.MatchString(path.Base(file)) {
		return ""
	}
	return path.Clean(file)
}

// syftManifest takes a path as Syft and Grype write it, with a slash for the folder that they scanned.
func syftManifest(written string) string { return strings.TrimPrefix(manifestOf(written), "/") }

func manifestAmong(locations []located) string {
	for _, location := range locations {
		if file := syftManifest(location.Path); file != "" {
			return file
		}
	}
	return ""
}

// noteManifest keeps the first file that names a package. The file may be empty.
func (r *Reading) noteManifest(item, file string) {
	if file == "" || item == "" || r.Manifests[item] != "" {
		return
	}
	if r.Manifests == nil {
		r.Manifests = map[string]string{}
	}
	r.Manifests[item] = file
}

// addFinding takes a finding, and the manifest that its package came from.
func (r *Reading) addFinding(f Finding, manifest string) {
	r.Findings = append(r.Findings, f)
	r.noteManifest(f.Package, manifest)
}
