package kube_test

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
	"sigs.k8s.io/yaml"

	h "github.com/provgate/provgate/internal/harness"
	"github.com/provgate/provgate/internal/kube"
)

func imagesIn(m *kube.Manifests) (images []string) {
	for _, use := range m.Uses {
		images = append(images, strings.TrimPrefix(use.Image, "registry.example.org/shop/"))
	}
	slices.Sort(images)
	return images
}

// pinAll gives every image the digest "D".
func pinAll(m *kube.Manifests) ([]byte, error) {
	digests := map[string]string{}
	for _, use := range m.Uses {
		digests[use.Image] = "D"
	}
	return m.Pin(digests)
}

func TestWhatHelmAndKustomizeWriteIsReadAndPinned(t *testing.T) {
	helm := h.Must(os.ReadFile(filepath.Join(h.Root(), "testdata/manifests/helm.yaml")))
	kustomize := h.Must(os.ReadFile(filepath.Join(h.Root(), "testdata/manifests/kustomize.yaml")))
	var objects [][]byte
	for document := range bytes.SplitSeq(kustomize, []byte("\n---\n")) {
		objects = append(objects, h.Must(yaml.YAMLToJSON(document)))
	}
	list := fmt.Appendf(nil, `{"apiVersion":"v1","kind":"List","items":[%s]}`, bytes.Join(objects, []byte(",")))
	files := map[string][]byte{
		"helm":              helm,
		"kustomize":         kustomize,
		"a List in JSON":    list,
		"a List in YAML":    h.Must(yaml.JSONToYAML(list)),
		"a stream of JSON":  bytes.Join(objects, []byte("\n")),
		"JSON with escapes": []byte(strings.NewReplacer("/", `\/`, "Café", `\ud83d\ude00`).Replace(string(list))),
		"JSON between ---":  bytes.Join(objects, []byte("\n---\n")),
	}
	for name, file := range h.Savings(helm) {
		files[name] = file
	}
	for name, file := range files {
		t.Run(name, func(t *testing.T) {
			m := h.Must(kube.ReadManifests(file))
			h.Equal(t, imagesIn(m), []string{"app:1.0", "app:1.0", "app:1.0", "model", "proxy:2", "proxy:2"})
			h.Equal(t, len(m.Unread), 1)
			h.Contains(t, m.Unread[0], "Prometheus/metrics")

			pinned := h.Must(pinAll(m))
			h.Equal(t, imagesIn(h.Must(kube.ReadManifests(pinned))),
				[]string{"app:1.0@D", "app:1.0@D", "app:1.0@D", "model@D", "proxy:2@D", "proxy:2@D"})
			h.Equal(t, bytes.Count(pinned, []byte("@D")), 6)
			if !strings.HasPrefix(name, "UTF-16") {
				h.Equal(t, string(bytes.ReplaceAll(pinned, []byte("@D"), nil)), string(file))
			}
		})
	}
}

const pod = "apiVersion: v1\nkind: Pod\nmetadata: {name: p}\n"

func TestNoImageIsLost(t *testing.T) {
	cases := []struct{ name, file, images, unread, failure string }{
		{name: "a repeated key", file: pod + "spec: {containers: [{image: a, image: b}], containers: [{image: c}]}", images: "a b c"},
		{name: "a merge", file: pod + "x: &x {image: a}\nspec: {containers: [{<<: *x}, {<<: [*x], image: b}]}", images: "a b"},
		{name: "a merge after the key", file: pod + "x: &x {image: a}\nspec: {containers: [{image: b, <<: *x}]}", images: "a b"},
		{name: "a list whose items have no kind", images: "a",
			file: "{apiVersion: v1, kind: PodList, items: [{spec: {containers: [{image: a}]}}]}"},
		{name: "a list in a list", images: "a",
			file: "{kind: List, items: [{kind: List, items: [{apiVersion: v1, kind: Pod, spec: {containers: [{image: a}]}}]}]}"},
		{name: "a misspelt kind", file: "{apiVersion: apps/v1, kind: deployment, spec: {containers: [{image: a}]}}",
			images: "a", unread: "deployment (line 1)"},
		{name: "another group's Service", images: "a", unread: "Service/s",
			file: "{apiVersion: serving.knative.dev/v1, kind: Service, metadata: {name: s}, spec: {template: {spec: {containers: [{image: a}]}}}}"},
		{name: "a custom resource below k8s.io", images: "a", unread: "Thing",
			file: "{apiVersion: app.k8s.io/v1beta1, kind: Thing, spec: {containers: [{image: a}]}}"},
		{name: "a key in base64", images: "a b",
			file: pod + "spec: {containers: [{image: a}], !!binary aW5pdENvbnRhaW5lcnM=: [{image: b}]}"},
		{name: "a render that failed", file: "---\n# Source: a\n", failure: "holds no object"},
		{name: "two kinds", file: "{apiVersion: v1, kind: Secret, kind: Pod, spec: {containers: [{image: a}]}}",
			images: "a", unread: "without a kind"},
		{name: "what helm prints of a chart that it pulls", file: "Pulled: chart:1\n---\n", unread: "without a kind (line 1)"},
		{name: "a workload that is cut short", file: "{apiVersion: apps/v1, kind: Deployment, spec: {}}", unread: "no containers under"},
		{name: "two groups", file: "{apiVersion: v1, apiVersion: serving.knative.dev/v1, kind: Service}", failure: "apiVersion is given twice"},
		{name: "a container without an image", file: pod + "spec: {containers: [{Image: a}]}", failure: "Pod/p: line 4: an entry of containers has no image"},
		{name: "a volume without a reference", file: pod + "spec: {volumes: [{image: a}]}", failure: "has no image.reference"},
		{name: "containers that are no list", file: pod + "spec: {containers: {image: a}}", failure: "containers must be a list"},
		{name: "a template that was not rendered", file: pod + "spec:\n  {{- if .x }}\n  a: b", failure: "neither YAML nor JSON"},
		{name: "JSON that is cut short", file: `{"kind":"List","items":[]} {"kind":"Pod"`, failure: "neither YAML nor JSON"},
		{name: "a list within itself", file: "&l {kind: List, items: [*l, *l]}", failure: "aliases"},
		{name: "a merge of itself", file: "&l {<<: [*l, *l]}", failure: "aliases"},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			m, err := kube.ReadManifests([]byte(c.file))
			if c.failure != "" {
				h.Contains(t, err, c.failure)
				return
			}
			h.OK(t, err)
			h.Equal(t, strings.Join(imagesIn(m), " "), c.images)
			h.Equal(t, len(m.Unread), min(len(c.unread), 1))
			h.Contains(t, strings.Join(m.Unread, ""), c.unread)
		})
	}
}

func TestAnAnchorThatIsNotOnlyAnImageIsNotPinned(t *testing.T) {
	m := h.Must(kube.ReadManifests([]byte(pod + "spec:\n  containers:\n  - image: &a app:1\n    args: [*a]\n")))
	_, err := pinAll(m)
	h.Contains(t, err, "line 7 shares an anchor")
}

// Kubernetes' own reader says what the pinned text means.
func TestPinningChangesOnlyTheImages(t *testing.T) {
	styles := []string{
		"%s", "'%s'", `"%s"`, "!!str %s", "&app %s", `&q "%s"`, "\n      %s", ">- # app:1\n      %s", "|-\n      %s", "%s # app:1",
	}
	h.Property(t, func(t *rapid.T) {
		file := pod + "spec:\n  containers:\n"
		for range rapid.IntRange(1, 4).Draw(t, "containers") {
			image := rapid.SampledFrom([]string{"app", "app:1", "h:5000/a/app:1"}).Draw(t, "image")
			name := rapid.SampledFrom([]string{"app:1", "é😀", "\"a\u2028b\""}).Draw(t, "name")
			if rapid.Bool().Draw(t, "flow") {
				file += fmt.Sprintf("  - {name: %s, image: %s}\n", name, image)
			} else {
				style := rapid.SampledFrom(styles).Draw(t, "style")
				file += fmt.Sprintf("  - name: %s\n    image: "+style+"\n", name, image)
			}
			if strings.Contains(file, "&app") && rapid.Bool().Draw(t, "alias") {
				file += "  - image: *app\n"
			}
		}
		file = strings.ReplaceAll(file, "\n", rapid.SampledFrom([]string{"\n", "\r\n"}).Draw(t, "line break"))
		pinned, err := pinAll(h.Must(kube.ReadManifests([]byte(file))))
		if err != nil || string(bytes.ReplaceAll(pinned, []byte("@D"), nil)) != file {
			t.Fatalf("%s\nbecame\n%s\n%v", file, pinned, err)
		}
		var before, after struct {
			Spec struct {
				Containers []struct{ Name, Image string }
			}
		}
		h.Must(0, yaml.Unmarshal([]byte(file), &before))
		h.Must(0, yaml.Unmarshal(pinned, &after))
		for i := range before.Spec.Containers {
			before.Spec.Containers[i].Image += "@D"
		}
		if !slices.Equal(before.Spec.Containers, after.Spec.Containers) {
			t.Fatalf("%s\nbecame\n%s", file, pinned)
		}
	})
}
