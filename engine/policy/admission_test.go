package policy_test

import (
	"fmt"
	"testing"
	"testing/fstest"

	"github.com/provgate/provgate/engine/policy"
	h "github.com/provgate/provgate/internal/harness"
	"github.com/provgate/provgate/internal/oci"
)

func loadAdmission(spec string) (*policy.Set, error) {
	file := &fstest.MapFile{Data: []byte(h.Deny("pkg:npm/a") + h.Doc("ImageAdmission", "a", spec))}
	return policy.LoadFS(fstest.MapFS{"p.yaml": file}, policy.Limits{})
}

func TestAnExemptionFitsOnlyItsOwnRepositories(t *testing.T) {
	nginx := []string{"nginx", "nginx:1", "library/nginx", "docker.io/nginx", "index.docker.io/library/nginx", "Docker.io:443/nginx"}
	notNginx := []string{"nginx/nginx", "nginx2", "quay.io/nginx", "quay.io/library/nginx", "docker.io:5000/library/nginx", "localhost/nginx"}
	cases := []struct {
		pattern      string
		fits, misses []string
	}{
		{pattern: "nginx", fits: nginx, misses: notNginx},
		{pattern: "docker.io/nginx", fits: nginx, misses: notNginx},
		{pattern: "Index.Docker.IO/Library/NGINX", fits: nginx, misses: notNginx},
		{pattern: "library/*", fits: nginx, misses: []string{"bitnami/nginx", "quay.io/library/nginx"}},
		{pattern: "docker.io/**", fits: []string{"nginx", "bitnami/nginx"}, misses: []string{"docker.io.example.org/nginx"}},
		{pattern: "bitnami/**", fits: []string{"bitnami/a", "docker.io/bitnami/a/b"}, misses: []string{"Bitnami/a", "quay.io/bitnami/a", "bitnami"}},
		{
			pattern: "registry.example.org/platform/**",
			fits:    []string{"registry.example.org/platform/a/b:1", "Registry.Example.ORG:443/platform/a"},
			misses: []string{
				"registry.example.org:5000/platform/a", "registry.example.org/platform2/a", "registry.example.org.example.net/platform/a",
				"example.net/registry.example.org/platform/a", "platform/a", "registry.example.org/shop/platform/a",
			},
		},
		{pattern: "registry.example.org:443/a", fits: []string{"registry.example.org/a"}, misses: []string{"registry.example.org:4430/a"}},
		{pattern: "localhost:5000/**", fits: []string{"LOCALHOST:5000/a"}, misses: []string{"localhost/a", "localhost:5000"}},
		{pattern: "*.example.org/**", fits: []string{"eu.example.org/a"}, misses: []string{"example.net/a.example.org/a", "example.org/a"}},
	}
	for _, c := range cases {
		t.Run(c.pattern, func(t *testing.T) {
			set := h.Must(loadAdmission(fmt.Sprintf("{gate: Release, exempt: [%q]}", c.pattern)))
			h.Equal(t, set.Warnings(), nil)
			admission, _ := set.Admission("a")
			for want, images := range map[bool][]string{true: c.fits, false: c.misses} {
				for _, image := range images {
					if admission.Exempts(h.Must(oci.ParseReference(image)).Repository()) != want {
						t.Errorf("%s is exempt: %t", image, !want)
					}
				}
			}
		})
	}
}

func TestAnExemptionThatIsNotWhatItSeemsIsPointedOut(t *testing.T) {
	for pattern, message := range map[string]string{
		"nginx:1.27":                        "names no tag",
		"quay.io/a@sha256:*":                "names no tag",
		"registry.k8s.io":                   "write registry.k8s.io/**",
		"https://registry.example.org/**":   "no scheme",
		"registry.example.org/platform/":    "no slash",
		"registry.example.org/platform/../": "no slash",
	} {
		_, err := loadAdmission(fmt.Sprintf("{gate: release, exempt: [%q]}", pattern))
		h.Contains(t, err, message)
	}
	for _, pattern := range []string{"**", "*/platform/**", "**/nginx", "registry.example.org*/**", "*example.org/**", "*.org/**"} {
		set := h.Must(loadAdmission(fmt.Sprintf("{gate: release, exempt: [%q]}", pattern)))
		h.Contains(t, fmt.Sprint(set.Warnings()), "anyone can set up")
	}
	_, err := loadAdmission("{gate: relase}")
	h.Contains(t, err, `there is no gate "relase"; did you mean "release"?`)
}
