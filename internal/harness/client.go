package harness

import (
	"bytes"
	"io"
	"mime/multipart"
	"net/http"
	"testing"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/attest"
)

// Client calls a provgate server.
type Client struct {
	T   testing.TB
	URL string
	// Header goes with every request.
	Header http.Header
	HTTP   *http.Client
}

// Response is a whole reply.
type Response struct {
	Status int
	Header http.Header
	Body   []byte
}

// With returns a client that sends one more header.
func (c Client) With(name, value string) Client {
	if c.Header = c.Header.Clone(); c.Header == nil {
		c.Header = http.Header{}
	}
	c.Header.Set(name, value)
	return c
}

// As returns a client with a user's credentials.
func (c Client) As(user, password string) Client {
	r := http.Request{Header: http.Header{}}
	r.SetBasicAuth(user, password)
	return c.With("Authorization", r.Header.Get("Authorization"))
}

// Try sends a request, whose path goes as it is written, and follows no redirect.
func (c Client) Try(method, path, contentType string, body []byte) (Response, error) {
	req := Must(http.NewRequest(method, c.URL+path, bytes.NewReader(body)))
	req.Header, req.Host = c.With("Content-Type", contentType).Header, c.Header.Get("Host")
	transport := http.DefaultTransport
	if c.HTTP != nil {
		transport = c.HTTP.Transport
	}
	resp, err := transport.RoundTrip(req)
	if err != nil {
		return Response{}, err
	}
	defer resp.Body.Close()
	reply, err := io.ReadAll(resp.Body)
	return Response{resp.StatusCode, resp.Header, reply}, err
}

// Do is Try for a request that must be answered.
func (c Client) Do(method, path, contentType string, body []byte) Response {
	c.T.Helper()
	r, err := c.Try(method, path, contentType, body)
	OK(c.T, err)
	return r
}

// Get fetches a path.
func (c Client) Get(path string) Response { return c.Do(http.MethodGet, path, "", nil) }

// Post sends JSON.
func (c Client) Post(path, body string) Response {
	return c.Do(http.MethodPost, path, "application/json", []byte(body))
}

// Fields is the JSON body that names an artifact, with more members if there are any.
func Fields(a attest.Artifact, more string) string {
	if more != "" {
		more = "," + more
	}
	return `{"` + a.Digest.Algorithm + `":"` + a.Digest.Hex + `","repositoryUrl":"repo.example.org/releases"` + more + "}"
}

// Multipart writes a form that names an artifact, with attachments and more fields, as names and values in turn.
func Multipart(a attest.Artifact, files [][]byte, fields ...string) (contentType string, body []byte) {
	var out bytes.Buffer
	form := multipart.NewWriter(&out)
	fields = append(fields, a.Digest.Algorithm, a.Digest.Hex, "repositoryUrl", "repo.example.org/releases")
	for i := 0; i < len(fields); i += 2 {
		Must(0, form.WriteField(fields[i], fields[i+1]))
	}
	for _, file := range files {
		Must(Must(form.CreateFormFile("attach", "file.json")).Write(file))
	}
	Must(0, form.Close())
	return form.FormDataContentType(), out.Bytes()
}

// Attach publishes files.
func (c Client) Attach(a attest.Artifact, files ...[]byte) Response {
	contentType, body := Multipart(a, files)
	return c.Do(http.MethodPost, a.Path()+"/attestations", contentType, body)
}

// Scan asks the gate "release", and nothing more.
func (c Client) Scan(a attest.Artifact) Response {
	return c.Post(a.Path()+"/policy-scans/release", Fields(a, ""))
}

// Judge scans, expects a result, and holds the rows to what stock OPA makes of the audit pack.
func (c Client) Judge(a attest.Artifact, result string) Response {
	c.T.Helper()
	r := c.Scan(a).Is(c.T, http.StatusOK)
	Equal(c.T, r.Header.Get("Provgate-Result"), result)
	StockReplay(c.T, c.Pack(r.Header.Get("Provgate-Summary")), result, r.Body)
	return r
}

// Pack downloads an audit pack to a folder.
func (c Client) Pack(summary string) string {
	c.T.Helper()
	return Unpack(c.T, Must(engine.ReadPack(c.Get(summary+"/replay").Is(c.T, http.StatusOK).Body)))
}

// Is stops the test unless the reply has the status, and fails it unless the body holds each part.
func (r Response) Is(t testing.TB, status int, parts ...string) Response {
	t.Helper()
	if r.Status != status {
		t.Fatalf("the status is %d, want %d: %.1000s", r.Status, status, r.Body)
	}
	Contains(t, r.Body, parts...)
	return r
}

// Access writes an AccessControl policy for a Basic user.
func Access(user, actions, resources string) string {
	return Doc("AccessControl", user, "{identityMatchingStrategy: {withBasicIdentity: [{withName: "+user+"}]}, canPerform: ["+actions+"], withResources: ["+resources+"]}")
}

// AllActions is every action, for Access.
const AllActions = "publish-attestations, publish-policy-scans, read-attestations, withdraw-attestations"
