package server

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/report"
	"github.com/provgate/provgate/engine/store"
	h "github.com/provgate/provgate/internal/harness"
)

// webhook is a client of a server's admission listener.
type webhook struct{ h.Client }

func (s running) webhook(t *testing.T) webhook {
	listener := h.Must(net.Listen("tcp", "127.0.0.1:0"))
	stopped := make(chan error)
	go func() { stopped <- s.ServeAdmission(t.Context(), listener) }()
	t.Cleanup(func() {
		http.DefaultClient.CloseIdleConnections()
		h.OK(t, <-stopped)
	})
	return webhook{h.Client{T: t, URL: "http://" + listener.Addr().String()}}
}

var (
	app      = h.Artifact("pkg:oci/app@1.0")
	appImage = "registry.example.org/shop/app@" + app.Digest.String()
)

func reviewOf(request string) string {
	return `{"kind":"AdmissionReview","apiVersion":"admission.k8s.io/v1","request":{"uid":"u-1",` + request + "}}"
}

func podReview(images ...string) string {
	var containers []string
	for _, image := range images {
		containers = append(containers, fmt.Sprintf(`{"name":"web","image":%s}`, h.JSON(image)))
	}
	return reviewOf(`"kind":{"kind":"Pod"},"operation":"CREATE","namespace":"shop","userInfo":{"username":"deployer"},` +
		`"object":{"spec":{"containers":[` + strings.Join(containers, ",") + "]}}")
}

// ask returns "admitted" and any warnings, or the message of a denial.
func (w webhook) ask(name, review string) string {
	response := h.Decode[struct {
		Response struct {
			UID      string
			Allowed  bool
			Warnings []string
			Status   struct{ Message string }
		}
	}](w.Post("/admission/"+name, review).Is(w.T, 200).Body).Response
	h.Equal(w.T, response.UID, "u-1")
	if response.Allowed {
		return strings.Join(append([]string{"admitted"}, response.Warnings...), ": ")
	}
	return "denied: " + response.Status.Message
}

var admissions = h.Deny("pkg:npm/bad") +
	h.Doc("ImageAdmission", "plain", "{gate: release}") +
	h.Doc("ImageAdmission", "trial", "{gate: release, enforcement: warn}") +
	h.Doc("ImageAdmission", "recent", "{gate: release, maxAge: 90d}") +
	h.Doc("ImageAdmission", "current", "{gate: release, requireCurrent: true}") +
	h.Doc("ImageAdmission", "chained", "{gate: production}") +
	h.Gate("production") + h.DocFor("production", "VerificationSummary", "released", `{matchingStrategy: must-match,
  summaryRequirements: [{policyUri: /policies/PolicyScanDefinition/release, verificationResult: PASSED}]}`)

func TestEachWayThatAPassEndsHasItsShortReason(t *testing.T) {
	rig := h.New(t, admissions)
	rig.Artifact = app
	s := start(t, rig, Config{})
	w, review := s.webhook(t), podReview(appImage)
	sbom := rig.Store(h.SBOM("pkg:npm/a@1"))
	rig.Expect(report.Passed)
	rig.Judge("production")
	for _, name := range []string{"plain", "trial", "recent", "current", "chained"} {
		h.Equal(t, w.ask(name, review), "admitted")
	}
	rig.Wait(91 * 24 * time.Hour)
	h.Contains(t, w.ask("recent", review), "denied", "older than maxAge")
	rig.Attach(h.SBOM("pkg:npm/b@1"))
	h.Contains(t, w.ask("current", review), "denied", "not current")
	h.Equal(t, w.ask("plain", review), "admitted")
	rig.TakeBack(sbom, "a private matter")
	h.Contains(t, w.ask("plain", review), "denied", "was withdrawn")
	h.Contains(t, w.ask("chained", review), "denied", "another gate's")
	h.Contains(t, w.ask("trial", review), "admitted: ", "was withdrawn")
	h.Lacks(t, w.ask("plain", review)+w.ask("chained", review), "private", "/packages/")

	h.Contains(t, s.log.String(), `"admission":"plain","decision":"denied","uid":"u-1"`, `"user":"deployer"`, appImage, "a private matter")
	h.Contains(t, s.management.Get("/metrics").Body,
		`provgate_admission_seconds_count{admission="plain",decision="admitted"} 2`,
		`provgate_admission_seconds_count{admission="plain",decision="denied"} 2`,
		`provgate_admission_seconds_count{admission="trial",decision="warned"} 1`)
}

func TestTheWebhookNamesImagesAsTheServerDoes(t *testing.T) {
	rig := h.New(t, admissions)
	rig.Artifact = h.Artifact("pkg:docker/registry.example.org/shop/app@1.0")
	rig.Attach(h.SBOM()).Expect(report.Passed)
	w := start(t, rig, Config{ImagePackage: "docker"}).webhook(t)
	h.Equal(t, w.ask("plain", podReview("Registry.example.org:443/shop/app:2.0@"+rig.Artifact.Digest.String())), "admitted")
	h.Contains(t, w.ask("plain", podReview("registry.example.org/bank/app@"+rig.Artifact.Digest.String())), "never scanned")
}

func TestAReviewThatCannotBeCheckedIsNeverAdmitted(t *testing.T) {
	s := start(t, h.New(t, admissions), Config{})
	w := s.webhook(t)
	var many []string
	for i := range 257 {
		many = append(many, fmt.Sprint("app:", i))
	}
	for name, c := range map[string]struct{ review, answer string }{
		"cut short":         {review: podReview("a")[:150], answer: "denied: the review is not valid JSON"},
		"a repeated key":    {review: reviewOf(`"operation":"CREATE","operation":"DELETE"`), answer: "denied: the review is not valid JSON"},
		"another version":   {review: strings.Replace(podReview("a"), "/v1", "/v1beta1", 1), answer: "denied: the body is not an AdmissionReview"},
		"no object":         {review: reviewOf(`"kind":{"kind":"Pod"},"operation":"CREATE"`), answer: "denied: the Pod cannot be checked"},
		"no containers":     {review: podReview(), answer: "denied: the Pod cannot be checked: it has no containers"},
		"a wrong type":      {review: strings.Replace(podReview("a"), `"a"`, "[]", 1), answer: "denied: the Pod cannot be checked: its containers are"},
		"no image":          {review: podReview(""), answer: "denied: container web has no pass at the gate release: it is not an image's name"},
		"too many images":   {review: podReview(many...), answer: "denied: it has 257 images"},
		"many without pass": {review: podReview(many[:12]...), answer: "; and 2 more images have none"},
		"too large":         {review: podReview(strings.Repeat("a", 9<<20)), answer: "denied: the review is over the limit"},
		"a custom resource": {review: reviewOf(`"kind":{"group":"argoproj.io","kind":"Rollout"},"operation":"CREATE"`), answer: "denied: the Rollout"},
		"an old image in a new container": {answer: "denied: ephemeral container debug has no pass",
			review: reviewOf(`"kind":{"kind":"Pod"},"operation":"UPDATE","oldObject":{"spec":{"containers":[{"image":"a"}]}},` +
				`"object":{"spec":{"containers":[{"image":"a"}],"ephemeralContainers":[{"name":"debug","image":"a"}]}}`)},
		"a deletion": {review: reviewOf(`"kind":{"kind":"Pod"},"operation":"DELETE"`), answer: "admitted"},
		"a scale":    {review: reviewOf(`"kind":{"group":"autoscaling","kind":"Scale"},"operation":"UPDATE"`), answer: "admitted"},
	} {
		t.Run(name, func(t *testing.T) {
			h.Contains(t, webhook{h.Client{T: t, URL: w.URL}}.ask("plain", c.review), c.answer)
		})
	}
	h.Lacks(t, w.ask("trial", podReview("a\x1b[2J\nb")), "\x1b", "\n")
	w.Post("/admission/plain", "junk").Is(t, 400, "not valid JSON")
	w.Post("/admission/plain", strings.Repeat(" ", 9<<20)).Is(t, 413, "over the limit")
	endless := io.MultiReader(strings.NewReader(podReview("a")[:90]), strings.NewReader(strings.Repeat(" ", 9<<20)))
	resp, err := http.Post(w.URL+"/admission/plain", typeJSON, endless)
	h.OK(t, err)
	defer resp.Body.Close()
	h.Contains(t, h.Must(io.ReadAll(resp.Body)), `"allowed":false`, "over the limit")

	for _, path := range []string{"/public-key", "/policies", "/metrics", "/ui/"} {
		w.Get(path).Is(t, 404)
	}
	s.Post("/admission/plain", podReview("a")).Is(t, 404)
}

// A store that hangs here does not heed its context, as a folder on a lost network mount would not.
func TestTheWebhookAnswersWhileItsStoreAndTheAPIAreStuck(t *testing.T) {
	var stuck atomic.Bool
	released := make(chan struct{})
	hooked := h.NewHooked(t, "fs:local", func(_ context.Context, _, key string, call func() error) error {
		if stuck.Load() && !strings.Contains(key, "oci+app") {
			<-released
			return errors.New("the mount at /secret is gone")
		}
		return call()
	})
	rig := h.New(t, admissions, func(c *engine.Config) { c.Stores = []store.Store{hooked} })
	rig.Artifact = app
	rig.Attach(h.SBOM()).Expect(report.Passed)
	s := start(t, rig, Config{Limits: Limits{InFlight: 1, Queue: 1, QueueWait: time.Millisecond}})
	w := s.webhook(t)
	h.Equal(t, w.ask("plain", podReview(appImage)), "admitted")

	stuck.Store(true)
	var work sync.WaitGroup
	defer work.Wait()
	defer close(released)
	work.Go(func() {
		for s.Scan(h.Shop).Status == http.StatusTooManyRequests {
			time.Sleep(time.Millisecond)
		}
	})
	h.Eventually(t, "the API to be full", func() bool { return s.Get(app.AttestationsPath()).Status == http.StatusTooManyRequests })
	h.Equal(t, w.ask("plain", podReview(appImage)), "admitted")

	other := podReview(strings.Replace(appImage, "/app", "/other", 1))
	h.Contains(t, w.ask("trial?timeout=1s", other), "admitted: provgate cannot tell")
	// Each of these keeps its room for as long as the store is stuck.
	large := strings.Replace(other, `"operation"`, strings.Repeat(" ", 7<<20)+`"operation"`, 1)
	h.Eventually(t, "the webhook to be full", func() bool {
		answer := w.ask("plain?timeout=1s", large)
		h.Contains(t, answer, "denied: ")
		h.Lacks(t, answer, "secret")
		return strings.Contains(answer, "overloaded")
	})
}
