package config

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
)

var (
	// governorOnly matches the Governor's settings that have no counterpart.
	governorOnly = regexp.MustCompile(`(?i)^(management|osi)\.|(^|\.)presigned-?access\.`)
	// secretLike matches a line of PEM, which a .properties file would take for a key.
	secretLike   = regexp.MustCompile(`^[\w+/]*[A-Z0-9+/][\w+/]*$`)
	instanceName = regexp.MustCompile(`^[A-Za-z0-9_-]+$`)
	// Kubernetes sets such variables for a Service named provgate, or provgate-server.
	serviceLink = regexp.MustCompile(`_SERVICE_(HOST|PORT)|_PORT(_\d+_.*)?$`)
	// indexes reads headers[X-Key] as headers.[X-Key].
	indexes    = strings.NewReplacer(".[", ".[", "[", ".[")
	separators = strings.NewReplacer("-", "", "_", "", ".", "")
)

// fold makes bucket-name, bucketName and BUCKET_NAME the same, as they are to the Governor.
func fold(s string) string { return separators.Replace(strings.ToLower(s)) }

// find returns a key's setting, and the names that stand for its stars.
func find(key string) (*setting, []string) {
	for i, s := range settings {
		if names, ok := match(strings.Split(s.pattern, "."), strings.Split(indexes.Replace(key), ".")); ok {
			return &settings[i], names
		}
	}
	return nil, nil
}

func match(pattern, segments []string) (names []string, ok bool) {
	for i, want := range pattern {
		switch {
		case i >= len(segments):
			return nil, false
		case want == "**":
			return append(names, strings.Trim(strings.Join(segments[i:], "."), "[] ")), true
		case want == "*" && instanceName.MatchString(segments[i]):
			names = append(names, segments[i])
		case fold(want) != fold(segments[i]):
			return nil, false
		}
	}
	return names, len(pattern) == len(segments)
}

func suggest(key string) string {
	const farthest = 6
	best, bestDistance := "", farthest
	segments := strings.Split(key, ".")
	for _, s := range settings {
		candidate := strings.Split(s.pattern, ".")
		for i := range min(len(candidate), len(segments)) {
			if strings.HasPrefix(candidate[i], "*") {
				candidate[i] = segments[i]
			}
		}
		name := strings.Join(candidate, ".")
		if distance := levenshtein.ComputeDistance(fold(key[:min(len(key), 200)]), fold(name)); distance < bestDistance && name != key {
			best, bestDistance = name, distance
		}
	}
	if best == "" {
		return "; docs/configuration.md lists the keys"
	}
	return fmt.Sprintf("; did you mean %q?", best)
}

// fromEnvironment reads PROVGATE_S3_INSTANCES_AUDIT_BUCKET_NAME as s3.instances.audit.bucket-name.
// A variable that stands for a key in a file takes that key's spelling of names.
func fromEnvironment(environ []string, fromFiles []property) (properties []property) {
	for _, variable := range slices.Sorted(slices.Values(environ)) {
		name, value, _ := strings.Cut(variable, "=")
		rest, ours := strings.CutPrefix(name, "PROVGATE_")
		section, _, nested := strings.Cut(strings.ToLower(rest), "_")
		if !ours || !nested || value == "" || serviceLink.MatchString(name) ||
			!slices.ContainsFunc(settings, func(s setting) bool { return strings.HasPrefix(s.pattern, section+".") }) {
			continue
		}
		p := property{keyOf(strings.ToLower(rest)), value, name}
		if i := slices.IndexFunc(fromFiles, func(other property) bool { return fold(other.key) == fold(rest) }); i >= 0 {
			p.key = fromFiles[i].key
		}
		properties = append(properties, p)
	}
	return properties
}

func keyOf(variable string) string {
	for _, s := range settings {
		expression := strings.NewReplacer("**", "(.+)", "*", "(.+)", ".", "_", "-", "_?").Replace(s.pattern)
		if names := regexp.MustCompile("^" + expression + "$").FindStringSubmatch(variable); names != nil {
			key := strings.ReplaceAll(s.pattern, "**", "*")
			for _, name := range names[1:] {
				key = strings.Replace(key, "*", strings.ReplaceAll(name, "_", "-"), 1)
			}
			return key
		}
	}
	return strings.ReplaceAll(variable, "_", ".")
}
