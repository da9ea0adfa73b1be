package main

import (
	"crypto/x509"
	"encoding/pem"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/provgate/provgate/engine/report"
	h "github.com/provgate/provgate/internal/harness"
)

func TestReloadsUnderLoadLoseNothingAndMixNothing(t *testing.T) {
	set := func(name string) []string {
		rule := func(suffix string) string { return h.Rego(name+suffix, "scope: artifact", "allow := true") }
		return []string{name + "/1.yaml", h.Gate("release") + rule("1"), name + "/2.yaml", rule("2")}
	}
	u := newUser(t, append(set("red"), set("blue")...)...)
	// The way that Kubernetes swaps a volume.
	use := func(name string) {
		h.OK(t, os.Symlink(name, u.path("next")))
		h.OK(t, os.Rename(u.path("next"), u.path("current")))
	}
	use("red")
	server := u.serve("--policies current")
	server.Attach(h.Shop, h.SBOM()).Is(t, 200)
	stop := load(t, 3, func(int, int) {
		r, err := tryScan(server.Client, h.Shop)
		if err != nil || r.Status != http.StatusOK {
			t.Errorf("a request was lost: %d %v", r.Status, err)
			return
		}
		rows := h.Decode[[]report.Row](r.Body)
		name := strings.TrimSuffix(rows[0].Policy(), "1")
		if len(rows) != 2 || rows[1].Policy() != name+"2" {
			t.Errorf("the sets are mixed: %s", r.Body)
		}
	})
	for i, name := range []string{"blue", "red", "blue", "red", "blue", "red"} {
		if use(name); i > 1 {
			h.OK(t, server.cmd.Process.Signal(syscall.SIGHUP))
		}
		// A reply to the load may be from an earlier set of this name, so ask anew.
		h.Eventually(t, name, func() bool { return strings.Contains(string(server.Judge(h.Shop, "PASSED").Body), name+"1") })
	}
	u.write("red/3.yaml", "kind: [")
	h.Eventually(t, "the refusal", func() bool { return strings.Contains(server.log(), "3.yaml") })
	stop()
	h.Contains(t, server.Judge(h.Shop, "PASSED").Body, "red1")
	server.management.Get("/metrics").Is(t, 200, "provgate_policies_stale 1", "provgate_verdicts_total")
}

func TestAPastVerdictReplaysAfterNewPoliciesAndARestart(t *testing.T) {
	u := newUser(t, "p.yaml", h.Deny("pkg:npm/a"))
	server := u.serve("--policies p.yaml")
	scans := map[string]h.Response{"FAILED": server.Judge(h.Shop, "FAILED")}
	server.Attach(h.Shop, h.SBOM("pkg:npm/b@1")).Is(t, 200)
	scans["PASSED"] = server.Judge(h.Shop, "PASSED")
	h.OK(t, server.stop(syscall.SIGTERM))
	u.write("p.yaml", h.Deny("pkg:npm/b"))
	server = u.serve("--policies p.yaml")
	server.Judge(h.Shop, "FAILED")
	for result, scan := range scans {
		t.Run(result, func(t *testing.T) {
			client := server.Client
			client.T = t
			h.StockReplay(t, client.Pack(scan.Header.Get("Provgate-Summary")), result, scan.Body)
		})
	}
}

func TestSIGTERMFinishesTheRequestsInFlight(t *testing.T) {
	called, answer := make(chan struct{}), make(chan struct{})
	backend := h.NewBackend(t, func(w http.ResponseWriter, r *http.Request) {
		close(called)
		<-answer
		h.Reply(`{"ok":true}`)(w, r)
	})
	server := newUser(t, "p.yaml", h.Deny("pkg:npm/a")+h.Doc(
		"FactConnector",
		"slow",
		`{predicateType: "https://example.org/slow/v1", matchAnnotations: [{key: env}], uriTemplates: ["`+backend.URL+`"]}`,
	)).serve("--policies p.yaml")
	stopped := make(chan error)
	go func() {
		<-called
		stopped <- server.stop(syscall.SIGTERM)
	}()
	replied := make(chan h.Response)
	go func() {
		r, _ := server.Try(
			http.MethodPost,
			h.Shop.Path()+"/attestations",
			"application/json",
			[]byte(h.Fields(h.Shop, `"annotations":{"env":"prod"}`)),
		)
		replied <- r
	}()
	h.Eventually(t, "the signal to arrive", func() bool { return strings.Contains(server.log(), "stopping") })
	close(answer)
	(<-replied).Is(t, 200, "https://example.org/slow/v1")
	h.OK(t, <-stopped)
}

func TestTLS(t *testing.T) {
	donor := httptest.NewTLSServer(nil)
	donor.Close()
	certificate := donor.TLS.Certificates[0]
	server := newUser(
		t,
		"etc/cert.pem",
		string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate.Certificate[0]})),
		"etc/key.pem",
		string(
			pem.EncodeToMemory(
				&pem.Block{Type: "PRIVATE KEY", Bytes: h.Must(x509.MarshalPKCS8PrivateKey(certificate.PrivateKey))},
			),
		),
		"etc/provgate.yaml",
		"server.tls: {cert-file: cert.pem, key-file: key.pem}",
	).serve("--config etc/provgate.yaml")
	server.Get("/livez").Is(t, 400)
	server.URL, server.HTTP = strings.Replace(server.URL, "http:", "https:", 1), donor.Client()
	server.Judge(h.Shop, "FAILED")
}
