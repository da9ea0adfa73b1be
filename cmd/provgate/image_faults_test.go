package main

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"encoding/pem"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"testing"

	v1 "github.com/opencontainers/image-spec/specs-go/v1"

	h "github.com/provgate/provgate/internal/harness"
)

func forwardTo(address string) http.HandlerFunc {
	return httputil.NewSingleHostReverseProxy(h.Must(url.Parse(address))).ServeHTTP
}

// at changes the replies for the paths that contain a text.
func at(part string, change h.Interceptor) h.Interceptor {
	return func(w http.ResponseWriter, r *http.Request, registry http.Handler) {
		if strings.Contains(r.URL.Path, part) {
			change(w, r, registry)
		} else {
			registry.ServeHTTP(w, r)
		}
	}
}

func status(code int) h.Interceptor {
	return func(w http.ResponseWriter, _ *http.Request, _ http.Handler) {
		w.WriteHeader(code)
		fmt.Fprint(w, `{"errors":[{"code":"UNSUPPORTED","message":"two\nlines"}]}`)
	}
}

func altered(change func([]byte) []byte) h.Interceptor {
	return func(w http.ResponseWriter, r *http.Request, registry http.Handler) {
		reply := httptest.NewRecorder()
		registry.ServeHTTP(reply, r)
		w.Header().Set("Content-Type", reply.Header().Get("Content-Type"))
		w.WriteHeader(reply.Code)
		_, _ = w.Write(change(reply.Body.Bytes()))
	}
}

// paged gives one referrer a page, after an empty one. The page that follows the last is up to then.
func paged(then h.Interceptor) h.Interceptor {
	return at("/referrers/", func(w http.ResponseWriter, r *http.Request, registry http.Handler) {
		reply := httptest.NewRecorder()
		registry.ServeHTTP(reply, r)
		index := h.Decode[v1.Index](reply.Body.Bytes())
		slices.SortFunc(index.Manifests, func(a, b v1.Descriptor) int { return cmp.Compare(a.Digest, b.Digest) })
		page, _ := strconv.Atoi(r.URL.Query().Get("page"))
		if page < len(index.Manifests) || then != nil {
			w.Header().Set("Link", fmt.Sprintf(`</v2/>; rel="prev", <%s?page=%d>; rel="next"`, r.URL.Path, page+1))
		}
		if page > len(index.Manifests) {
			then(w, r, registry)
			return
		}
		index.Manifests = index.Manifests[max(page-1, 0):page]
		w.Header().Set("Content-Type", v1.MediaTypeImageIndex+"; charset=utf-8")
		_, _ = w.Write(h.JSON(index))
	})
}

func withPassword(password string) h.Interceptor {
	return func(w http.ResponseWriter, r *http.Request, registry http.Handler) {
		_, given, _ := r.BasicAuth()
		switch {
		case r.URL.Path == "/token" && given == password:
			fmt.Fprint(w, `{"token":"granted"}`)
		case r.Header.Get("Authorization") == "Bearer granted":
			registry.ServeHTTP(w, r)
		default:
			w.Header().Set("WWW-Authenticate", `Bearer realm="http://`+r.Host+`/token",service="registry"`)
			w.WriteHeader(http.StatusUnauthorized)
		}
	}
}

func dockerConfig(host, password string) string {
	return fmt.Sprintf(`{"auths":{%q:{"auth":%q}}}`, host, base64.StdEncoding.EncodeToString([]byte("ci:"+password)))
}

func TestARegistryThatFailsGivesOneLineAndNoVerdict(t *testing.T) {
	flip := altered(func(body []byte) []byte { return bytes.Replace(body, []byte("a"), []byte("b"), 1) })
	cut := altered(func(body []byte) []byte { return body[:len(body)/2] })
	empty := altered(func([]byte) []byte { return []byte(`{"schemaVersion":2,"manifests":[]}`) })
	crowded := altered(func([]byte) []byte {
		entry := h.JSON(v1.DescriptorEmptyJSON)
		return fmt.Appendf(nil, `{"schemaVersion":2,"manifests":[%s%s]}`, bytes.Repeat(append(entry, ','), 500), entry)
	})
	cases := []struct {
		name    string
		fault   h.Interceptor
		message string
	}{
		{name: "a missing image", fault: at("/manifests/1.0", status(404)), message: "is not in its registry"},
		{name: "a wrong password", fault: withPassword("other"), message: "denies access (HTTP 401)"},
		{name: "a rate limit at the start", fault: status(429), message: "rate limit"},
		{name: "a rate limit on a legacy tag", fault: at(".att", status(429)), message: "rate limit"},
		{name: "a forbidden listing", fault: at("/referrers/", status(403)), message: "denies access (HTTP 403)"},
		{name: "a failed download", fault: at("/blobs/", status(500)), message: "failed (HTTP 500)"},
		{name: "a missing blob", fault: at("/blobs/", status(404)), message: "does not have it"},
		{name: "a missing manifest", fault: at("/manifests/sha256:", status(404)), message: "sha256:"},
		{name: "a changed blob", fault: at("/blobs/", flip), message: "does not match that digest"},
		{name: "a shorter blob", fault: at("/blobs/", cut), message: "does not match that digest"},
		{name: "a changed manifest", fault: at("/manifests/sha256:", flip), message: "does not match that digest"},
		{name: "an endless listing of empty pages", fault: paged(empty), message: "does not end within the limit"},
		{name: "an endless listing of full pages", fault: paged(crowded), message: "does not end within the limit"},
		{name: "a listing that loses a page", fault: paged(status(404)), message: "cut short"},
		{name: "a listing that breaks off", fault: at("/referrers/", cut), message: "cannot be read"},
		{name: "a redirect to plain HTTP elsewhere", message: "only for a registry on loopback",
			fault: at("/blobs/", func(w http.ResponseWriter, r *http.Request, _ http.Handler) {
				http.Redirect(w, r, "http://cdn.invalid/blob?token=secret", http.StatusTemporaryRedirect)
			})},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			p := newTwoPlatforms(h.NewRegistry(t, true))
			index := p.pushClean()
			p.attest(index, typeVulns, vulns(1))
			p.registry.Intercept(c.fault)
			u := newUser(t, "config.json", dockerConfig(p.registry.Host, "secret")).with("DOCKER_CONFIG=.")
			out := u.sh(2, "provgate scan --gate release "+p.image(), c.message)
			_, failure, _ := strings.Cut(out.stderr, "provgate: ")
			h.Equal(t, strings.Count(failure, "\n"), 1)
			h.Equal(t, out.stdout, "")
			h.Lacks(t, out.stderr, "secret")
			u.sh(0, "provgate list "+p.Name+"@"+index.Digest.String(), "Nothing is stored")
		})
	}
}

func TestEvidenceIsFoundHoweverTheRegistryListsIt(t *testing.T) {
	cases := map[string]struct {
		hasAPI bool
		as     h.Interceptor
	}{
		"in pages":                      {hasAPI: true, as: paged(nil)},
		"with 400 for the API":          {as: at("/referrers/", status(400))},
		"with 406 for the API":          {as: at("/referrers/", status(406))},
		"from before it gained the API": {as: at("/referrers/", func(w http.ResponseWriter, _ *http.Request, _ http.Handler) { fmt.Fprint(w, `{"schemaVersion":2}`) })},
		"behind a token service":        {as: withPassword("secret")},
	}
	for name, c := range cases {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p := newTwoPlatforms(h.NewRegistry(t, c.hasAPI))
			image := p.Image("amd64", "", "1.0")
			for i := range 3 {
				p.attest(image, typeCycloneDX, h.SBOM(fmt.Sprint("pkg:npm/a@", i)))
			}
			p.registry.Intercept(c.as)
			u := newUser(t, "p.yaml", needsSBOM+p.signer(), "config.json", dockerConfig(p.registry.Host, "secret"))
			u.with("DOCKER_CONFIG=.").judge("PASSED", "--policies p.yaml "+p.image(), "3 new")
		})
	}
}

func TestARegistryOverTLSWithACredentialHelper(t *testing.T) {
	p := newTwoPlatforms(h.NewRegistry(t, true))
	p.pushClean()
	secure := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if _, password, _ := r.BasicAuth(); password != "secret" {
			w.Header().Set("WWW-Authenticate", `Basic realm="registry"`)
			w.WriteHeader(http.StatusUnauthorized)
			return
		}
		forwardTo(p.registry.URL)(w, r)
	}))
	secure.Config.ErrorLog = log.New(io.Discard, "", 0)
	secure.StartTLS()
	defer secure.Close()
	u := newUser(t,
		"ca.pem", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: secure.Certificate().Raw})),
		"docker/config.json", `{"credsStore":"vault"}`,
		"docker-credential-vault", "#!/bin/sh\necho '{\"Username\":\"ci\",\"Secret\":\"secret\"}'")
	scan := "provgate scan --gate release " + secure.Listener.Addr().String() + "/shop/app:1.0"
	u.sh(2, scan, "certificate")
	u.sh(2, "SSL_CERT_FILE=ca.pem "+scan, "docker login")
	u.sh(0, "chmod +x docker-credential-vault; PATH=$PWD:$PATH DOCKER_CONFIG=docker SSL_CERT_FILE=ca.pem "+scan, "PASSED")
}

func TestEvidenceOverTheLimitIsRefusedBeforeItIsDownloaded(t *testing.T) {
	p := newTwoPlatforms(h.NewRegistry(t, true))
	p.attest(p.pushClean(), typeCycloneDX, h.SBOM("pkg:npm/"+strings.Repeat("a", 9000)))
	u := newUser(t).with("PROVGATE_LIMITS_ATTACHMENT_SIZE=8KiB")
	u.sh(2, "provgate scan --gate release "+p.image(), "over the limit of 8192")
	h.Equal(t, blobCalls(p.registry), 0)
}
