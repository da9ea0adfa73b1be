package main

import (
	"crypto/tls"
	"crypto/x509"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	h "github.com/provgate/provgate/internal/harness"
)

func TestManifestsArePinnedOnlyIfEveryImagePasses(t *testing.T) {
	registry := h.NewRegistry(t, true)
	rendered := string(h.Must(os.ReadFile(filepath.Join(h.Root(), "testdata/manifests/helm.yaml"))))
	rendered = strings.ReplaceAll(rendered, "registry.example.org", registry.Host)
	digests := map[string]string{}
	for name, tag := range map[string]string{"app": "1.0", "proxy": "2", "model": "latest"} {
		digests[name] = registry.Repository("shop/"+name).Image("amd64", name, tag).Digest.String()
	}
	u := newUser(t, "all.yaml", rendered, "good.json", string(h.SBOM("pkg:npm/a@1")), "bad.json", string(h.SBOM(sabotaged)))
	u = u.with("SHOP=" + registry.Host + "/shop")
	const verify = "provgate verify --gate release --manifests "

	u.sh(0, "provgate scan $SHOP/app:1.0 --gate release --attach good.json --push")
	u.sh(1, "provgate scan $SHOP/proxy:2 --gate release --attach bad.json")
	u.sh(1, verify+"all.yaml", "DOES NOT STAND  gate release: 1 of 3 images", "could not look into Prometheus/metrics",
		"The newest verdict is FAILED", "In Deployment/shop, container proxy (line", "There is no verdict", "volume model")
	h.Equal(t, u.sh(1, verify+"all.yaml --pin").stdout, "")

	digests["proxy"] = registry.Repository("shop/proxy").Image("amd64", "mended", "2").Digest.String()
	u.sh(0, "for image in proxy:2 model; do provgate scan $SHOP/$image --gate release --attach good.json --push; done")
	before := len(registry.Calls("/v2/shop/app/manifests/1.0"))
	pinned := u.sh(0, verify+"- --pin < all.yaml", "3 of 3 images").stdout
	h.Equal(t, len(registry.Calls("/v2/shop/app/manifests/1.0")), before+1)
	h.Equal(t, regexp.MustCompile(`@sha256:\w+`).ReplaceAllString(pinned, ""), rendered)
	for name, uses := range map[string]int{"app:1.0@" + digests["app"]: 3, "proxy:2@" + digests["proxy"]: 2, "model@" + digests["model"]: 1} {
		h.Equal(t, strings.Count(pinned, name), uses)
	}
	u.sh(0, "provgate key public > key.pem; "+verify+"all.yaml --key key.pem", "3 of 3 images", "a tag can move")
	u.write("gone.yaml", strings.ReplaceAll(rendered, "app:1.0", "app:9"))
	u.sh(2, verify+"gone.yaml --pin", "init container migrate", "is not in its registry")

	registry.Close()
	u.write("pinned.yaml", pinned)
	h.Equal(t, u.sh(0, verify+"pinned.yaml --pin").stdout, pinned)
	server := u.serve("")
	answer := h.Decode[manifestsReport](u.sh(0, verify+"pinned.yaml --manifests pinned.yaml --format json --server "+server.URL).stdout)
	h.Equal(t, []any{answer.Stands, len(answer.Images), len(answer.NotLookedInto)}, []any{true, 3, 2})
	u.sh(1, verify+"pinned.yaml --max-age 1ms", "older than")
}

func TestManifestsThatCannotBeCheckedGiveNoAnswer(t *testing.T) {
	u := newUser(t, "empty.yaml", "", "service.yaml", "{apiVersion: v1, kind: Service}",
		"bad.yaml", "{apiVersion: v1, kind: Pod, spec: {containers: [{image: '${IMAGE}'}]}}")
	for args, message := range map[string]string{
		"--manifests service.yaml --manifests empty.yaml": "empty.yaml: it holds no object",
		"--manifests service.yaml":                        "name no image",
		"--manifests bad.yaml":                            `(line 1): "${IMAGE}" is not an image`,
		"--manifests testdata":                            "give --manifests the path of a file",
		"--manifests bad.yaml empty.yaml":                 "repeat --manifests",
		"--manifests bad.yaml --manifests - --pin":        "give --manifests once",
		"--manifests bad.yaml --pin --format json":        "leave out --format",
		"--manifests bad.yaml --summary service.yaml":     "leave out one of them",
		"--pin " + shop:                                   "--pin is for --manifests",
	} {
		u.sh(2, "provgate verify --gate release "+args, message)
	}
}

func TestTheWebhookNeedsTLSAndCanDemandACertificate(t *testing.T) {
	certificate, key := h.Certificate()
	caller, callerKey := h.Certificate()
	stranger, strangerKey := h.Certificate()
	u := newUser(t, "tls.crt", certificate, "tls.key", key, "ca.pem", caller,
		"c.yaml", "server.admission-tls: {cert-file: tls.crt, key-file: tls.key, client-ca-file: ca.pem}")
	const serve = "provgate serve --listen 127.0.0.1:0 --management-listen 127.0.0.1:0 --admission-listen "
	u.sh(2, serve+":0", "needs TLS")
	u.sh(2, "PROVGATE_SERVER_ADMISSION_TLS_CLIENT_CA_FILE=ca.pem "+serve+"127.0.0.1:0", "needs TLS")
	u.sh(2, "PROVGATE_SERVER_ADMISSION_TLS_CLIENT_CA_FILE=tls.key "+serve+"127.0.0.1:0 --config c.yaml", "no PEM certificate")

	server := u.serve("--config c.yaml --admission-listen 127.0.0.1:0")
	var address []string
	h.Eventually(t, "the webhook to listen", func() bool {
		address = regexp.MustCompile(`"admission":"([^"]+)"`).FindStringSubmatch(server.log())
		return address != nil
	})
	post := func(certificates ...tls.Certificate) (string, error) {
		roots := x509.NewCertPool()
		roots.AppendCertsFromPEM([]byte(certificate))
		transport := &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots, Certificates: certificates}, DisableKeepAlives: true}
		resp, err := (&http.Client{Transport: transport}).Post("https://"+address[1]+"/admission/a", "", strings.NewReader(`{"request":{"uid":"u"}}`))
		if err != nil {
			return "", err
		}
		defer resp.Body.Close()
		return string(h.Must(io.ReadAll(resp.Body))), nil
	}
	h.Contains(t, h.Must(post(h.Must(tls.X509KeyPair([]byte(caller), []byte(callerKey))))), `"allowed":false`)
	_, without := post()
	_, withAnother := post(h.Must(tls.X509KeyPair([]byte(stranger), []byte(strangerKey))))
	h.Equal(t, []bool{without != nil, withAnother != nil}, []bool{true, true})
	h.OK(t, server.stop(syscall.SIGTERM))
}
