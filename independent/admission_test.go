package independent

import (
	"fmt"
	"net/http"
	"net/http/httputil"
	"net/url"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	registration "k8s.io/api/admissionregistration/v1"
	apps "k8s.io/api/apps/v1"
	batch "k8s.io/api/batch/v1"
	core "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/runtime"

	"github.com/provgate/provgate/engine/attest"
	h "github.com/provgate/provgate/internal/harness"
)

// webhook is a server whose webhook listens with TLS.
type webhook struct {
	h.Client
	dir, address, certificate string
}

func policies(waiverEnds string) string {
	return h.Deny("pkg:npm/bad", "pkg:npm/excused") +
		h.Doc("Waiver", "invoice", "{policy: PackageUrl/deny, artifacts: [pkg:oci/*], items: [pkg:npm/excused@1], reason: r, expires: "+waiverEnds+"}") +
		h.Doc("ImageAdmission", "production", "{gate: release, exempt: [nginx, registry.example.org/platform/**]}") +
		h.Doc("ImageAdmission", "trial", "{gate: release, enforcement: warn}")
}

func startWebhook(t *testing.T, settings string) (w webhook) {
	var key string
	w.certificate, key = h.Certificate(serviceName)
	w.dir = h.Write(t, t.TempDir(), "tls.crt", w.certificate, "tls.key", key, "policies/p.yaml", policies("2199-01-01"),
		"application.yaml", "{server: {admission-listen: '127.0.0.1:0', admission-tls: {cert-file: tls.crt, key-file: tls.key}}, "+settings+"}")
	w.Client, w.address = serveWithWebhook(t, w.dir)
	return w
}

// scanned returns an image that has been scanned with one package in it, and its verdict's URI.
func (w webhook) scanned(name, purl, result string) (image, verdict string) {
	a := h.Artifact("pkg:oci/" + name + "@1.0")
	w.Attach(a, h.SBOM(purl)).Is(w.T, 200)
	return imageOf(a), w.Judge(a, result).Header.Get("Provgate-Summary")
}

func imageOf(a attest.Artifact) string {
	return "registry.example.org/shop/" + a.Package.Name + ":1.0@" + a.Digest.String()
}

func podOf(images ...string) *core.Pod {
	var pod core.Pod
	for i, image := range images {
		pod.Spec.Containers = append(pod.Spec.Containers, core.Container{Name: fmt.Sprint("c", i), Image: image})
	}
	return &pod
}

func workloadsOf(spec core.PodSpec) []runtime.Object {
	template := core.PodTemplateSpec{Spec: spec}
	return []runtime.Object{
		&core.Pod{Spec: spec},
		&core.PodTemplate{Template: template},
		&core.ReplicationController{Spec: core.ReplicationControllerSpec{Template: &template}},
		&apps.Deployment{Spec: apps.DeploymentSpec{Template: template}},
		&apps.ReplicaSet{Spec: apps.ReplicaSetSpec{Template: template}},
		&apps.StatefulSet{Spec: apps.StatefulSetSpec{Template: template}},
		&apps.DaemonSet{Spec: apps.DaemonSetSpec{Template: template}},
		&batch.Job{Spec: batch.JobSpec{Template: template}},
		&batch.CronJob{Spec: batch.CronJobSpec{JobTemplate: batch.JobTemplateSpec{Spec: batch.JobSpec{Template: template}}}},
	}
}

var places = map[string]func(spec *core.PodSpec, image string){
	"container": func(s *core.PodSpec, image string) {
		s.Containers = append(s.Containers, core.Container{Name: "x", Image: image})
	},
	"init container": func(s *core.PodSpec, image string) { s.InitContainers = []core.Container{{Name: "x", Image: image}} },
	"ephemeral container": func(s *core.PodSpec, image string) {
		s.EphemeralContainers = []core.EphemeralContainer{{EphemeralContainerCommon: core.EphemeralContainerCommon{Name: "x", Image: image}}}
	},
	"volume": func(s *core.PodSpec, image string) {
		s.Volumes = []core.Volume{{Name: "x", VolumeSource: core.VolumeSource{Image: &core.ImageVolumeSource{Reference: image}}}}
	},
}

func TestOnlyAnImageWhosePassStandsIsAdmitted(t *testing.T) {
	w := startWebhook(t, "")
	c := newCluster(t, w)
	good, _ := w.scanned("good", "pkg:npm/a@1", "PASSED")
	failed, _ := w.scanned("failed", "pkg:npm/bad@1", "FAILED")
	recalled, verdict := w.scanned("recalled", "pkg:npm/a@1", "PASSED")
	waived, _ := w.scanned("waived", "pkg:npm/excused@1", "PASSED")
	h.Must(c.admit(t.Context(), change{object: podOf(good, recalled, waived)}))

	w.Post(verdict+"/withdrawal", `{"reason":"a secret backdoor"}`).Is(t, 200)
	h.Write(t, filepath.Join(w.dir, "policies"), "p.yaml", policies("2020-01-01"))
	h.Eventually(t, "the policies to reload", func() bool { return strings.Contains(string(w.Get("/policies").Body), "2020-01-01") })
	tag, _, _ := strings.Cut(good, "@")
	for image, reason := range map[string]string{
		good:                                 "",
		failed:                               "its newest verdict is FAILED; mend what failed",
		recalled:                             "its pass was recalled; deploy another build",
		waived:                               "a waiver that its pass needed has ended",
		tag:                                  "it has no digest",
		imageOf(h.Artifact("pkg:oci/new@1")): "it was never scanned",
	} {
		for place, put := range places {
			spec := podOf(good).Spec
			put(&spec, image)
			for _, object := range workloadsOf(spec) {
				heard, err := c.admit(t.Context(), change{object: object})
				h.Equal(t, heard, nil)
				if reason == "" {
					h.OK(t, err)
					continue
				}
				h.Contains(t, err, "denied the request", place+" x has no pass at the gate release", reason, image)
				h.Lacks(t, err, "secret", "invoice", "pkg:npm", "urn:")
			}
		}
	}

	t.Run("an update is checked for new images only", func(t *testing.T) {
		old := workloadsOf(podOf(failed).Spec)[3].(*apps.Deployment)
		scaled := old.DeepCopy()
		scaled.Spec.Replicas = new(int32)
		h.Must(c.admit(t.Context(), change{object: scaled, old: old}))
		_, err := c.admit(t.Context(), change{object: workloadsOf(podOf(failed, recalled).Spec)[3], old: old})
		h.Contains(t, err, recalled)
		h.Lacks(t, err, failed)
	})
	t.Run("kubectl debug", func(t *testing.T) {
		debugged := podOf(good)
		places["ephemeral container"](&debugged.Spec, "busybox")
		_, err := c.admit(t.Context(), change{object: debugged, old: podOf(good), subresource: "ephemeralcontainers"})
		h.Contains(t, err, "ephemeral container x", "busybox")
	})
	t.Run("namespaces that must be able to start", func(t *testing.T) {
		h.Must(c.admit(t.Context(), change{object: podOf(failed), namespace: "kube-system"}))
		h.Must(c.admit(t.Context(), change{object: podOf(failed), namespace: "provgate"}))
	})
	t.Run("exemptions", func(t *testing.T) {
		h.Must(c.admit(t.Context(), change{object: podOf("nginx", "docker.io/library/nginx:1", "Registry.Example.org:443/platform/dns")}))
		for _, image := range []string{"quay.io/nginx", "registry.example.org:5000/platform/dns", "registry.example.org/Platform/dns"} {
			_, err := c.admit(t.Context(), change{object: podOf(image)})
			h.Contains(t, err, image)
		}
	})
	t.Run("warn", func(t *testing.T) {
		trial := newCluster(t, w, func(hook *registration.ValidatingWebhook) { hook.ClientConfig.Service.Path = new("/admission/trial") })
		h.Equal(t, h.Must(trial.admit(t.Context(), change{object: podOf(good)})), nil)
		h.Contains(t, fmt.Sprint(h.Must(trial.admit(t.Context(), change{object: podOf(good, failed)}))), "FAILED", failed)
	})
}

// Under Ignore, the plug-in admits whatever it gets no answer about within its timeout.
func TestTroubleDeniesEvenWhereFailuresAreIgnored(t *testing.T) {
	bucket := h.NewS3(t)
	var state atomic.Value
	forward := httputil.NewSingleHostReverseProxy(h.Must(url.Parse(bucket.Config.Endpoint)))
	front := h.NewBackend(t, func(w http.ResponseWriter, r *http.Request) {
		switch state.Load() {
		case "down":
			w.WriteHeader(http.StatusInternalServerError)
		case "hanging":
			<-r.Context().Done()
		default:
			forward.ServeHTTP(w, r)
		}
	})
	_, key := h.Certificate()
	w := startWebhook(t, fmt.Sprintf(`signing.key.main.private-pem: %q, s3.instances.audit: {bucket-name: audit, endpoint: %q,
		path-style: true, region: us-east-1, access-key-id: test, secret-access-key: test}`, key, front.URL))
	ignoring := func(hook *registration.ValidatingWebhook) { hook.FailurePolicy = new(registration.Ignore) }
	c := newCluster(t, w, ignoring)
	good, _ := w.scanned("good", "pkg:npm/a@1", "PASSED")
	denied := func(t *testing.T, c cluster, pod *core.Pod, parts ...string) {
		_, err := c.admit(t.Context(), change{object: pod})
		h.Contains(t, err, append(parts, "denied the request")...)
	}

	t.Run("an object that escapes swell past the limit", func(t *testing.T) {
		swollen := podOf("busybox")
		swollen.Spec.Containers[0].Args = []string{strings.Repeat("<", 1400<<10), strings.Repeat("&", 100<<10)}
		denied(t, c, swollen, "over the limit")
		swollen = podOf(good)
		swollen.Spec.Containers[0].Args = []string{strings.Repeat("a", 7<<20)}
		h.Must(c.admit(t.Context(), change{object: swollen}))
	})
	t.Run("a path that names no policy", func(t *testing.T) {
		misspelt := func(hook *registration.ValidatingWebhook) { hook.ClientConfig.Service.Path = new("/admission/prod") }
		denied(t, newCluster(t, w, ignoring, misspelt), podOf(good), `no ImageAdmission named "prod"`)
	})
	t.Run("a store that is down", func(t *testing.T) {
		state.Store("down")
		denied(t, c, podOf(good), "store is down or slow")
	})
	t.Run("a store that hangs, under more reviews than there is room for", func(t *testing.T) {
		state.Store("hanging")
		var reviews sync.WaitGroup
		for range 300 {
			reviews.Go(func() { denied(t, c, podOf(good), "try again") })
		}
		reviews.Wait()
	})
	state.Store("up")
	_, err := c.admit(t.Context(), change{object: podOf(good)})
	h.OK(t, err)
	denied(t, c, podOf("busybox"), "no digest")
}
