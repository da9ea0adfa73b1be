package artifactory_test

import (
	"fmt"
	"testing"

	"github.com/provgate/provgate/engine/store/artifactory"
	h "github.com/provgate/provgate/internal/harness"
)

// A registry that is opened anew has no fingerprints, so the difference is what keeping them pays.
func BenchmarkAttach(b *testing.B) {
	const files = 20
	key, af := h.Key(), h.NewArtifactory(b)
	var envelope []byte
	for i := range files {
		envelope = h.Sign(h.Statement(h.Shop, "urn:t", fmt.Sprint(i)), key)
		af.Add("releases", envelope)
	}
	config := artifactory.Config{Name: "corp", URI: af.URL, AccessToken: "af-token", Client: af.Client()}
	for _, name := range []string{"remembered", "forgotten"} {
		b.Run(name, func(b *testing.B) {
			registry := h.Must(artifactory.Open(config))
			attach := func() {
				h.Must(registry.Attach(b.Context(), h.Shop, af.Listener.Addr().String()+"/releases", envelope))
			}
			attach()
			before := len(af.Calls("/artifactory/releases/"))
			for b.Loop() {
				if name == "forgotten" {
					registry = h.Must(artifactory.Open(config))
				}
				attach()
			}
			b.ReportMetric(float64(len(af.Calls("/artifactory/releases/"))-before)/float64(b.N), "downloads/op")
		})
	}
}
