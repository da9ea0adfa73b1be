package connectors

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"sync"

	"golang.org/x/net/http/httpguts"
	"golang.org/x/sync/semaphore"

	"github.com/provgate/provgate/connectors/internal/reply"
	"github.com/provgate/provgate/engine/policy"
)

// Runner makes the calls of Fact Connectors. It is an engine.Fetcher.
type Runner struct {
	credentials map[string]map[string]string
	observer    Observer

	mu sync.Mutex
	// slots outlive a reload, so that a connector's limit holds across it.
	slots map[limit]*semaphore.Weighted
}

type limit struct {
	connector string
	calls     int
}

// NewRunner takes the headers of each named credential. The observer may be nil.
func NewRunner(credentials map[string]map[string]string, observer Observer) (*Runner, error) {
	r := &Runner{credentials: map[string]map[string]string{}, observer: observer, slots: map[limit]*semaphore.Weighted{}}
	for name, headers := range credentials {
		r.credentials[name] = map[string]string{}
		for header, value := range headers {
			header, value = strings.TrimSpace(header), strings.TrimSpace(value)
			key := fmt.Sprintf("connector.credentials.%s.headers.%s", name, header)
			if value == "" || !httpguts.ValidHeaderFieldName(header) || !httpguts.ValidHeaderFieldValue(value) {
				return nil, fmt.Errorf("%s is not a header name with a value on one line", key)
			}
			if strings.HasPrefix(value, `"`) && strings.HasSuffix(value, `"`) {
				return nil, fmt.Errorf("%s is wrapped in double quotes, which would be sent; remove them", key)
			}
			r.credentials[name][header] = value
		}
	}
	return r, nil
}

// Check refuses a set that names a credential which is not configured.
func (r *Runner) Check(set *policy.Set) error {
	var errs []error
	for _, c := range set.Connectors() {
		if c.CredentialRef != "" && len(r.credentials[c.CredentialRef]) == 0 {
			errs = append(errs, fmt.Errorf("%s: the credential %q is not configured; set connector.credentials.%[2]s.headers.Authorization", c.Position, c.CredentialRef))
		}
	}
	return errors.Join(errs...)
}

// Log writes a line for each connector, with its credential's header names and never their values.
func (r *Runner) Log(set *policy.Set, log *slog.Logger) {
	for _, c := range set.Connectors() {
		log.Info("fact connector", "policy", c.Name, "credentialRef", c.CredentialRef, "headers", slices.Sorted(maps.Keys(r.credentials[c.CredentialRef])))
	}
}

// Fetch makes one call.
func (r *Runner) Fetch(ctx context.Context, request policy.Request) ([]byte, error) {
	c := request.Connector
	headers := r.credentials[c.CredentialRef]
	if c.CredentialRef != "" && len(headers) == 0 {
		return nil, fmt.Errorf("its credential %q is not configured", c.CredentialRef)
	}
	req, err := newRequest(ctx, request, headers)
	if err != nil {
		return nil, err
	}
	slots := r.slotsOf(c)
	if err := slots.Acquire(ctx, 1); err != nil {
		return nil, err
	}
	defer slots.Release(1)
	if c.Method != http.MethodGet {
		// The backend may act on the call, so its answer is awaited even if the caller has gone.
		req = req.WithContext(context.WithoutCancel(ctx))
	}
	client := NewClient(ClientOptions{Source: "connector:" + c.Name, Observer: r.observer, Timeout: c.Timeout, MaxSize: c.MaxResponseSize})
	body, err := reply.Read(client, req, slices.AppendSeq(querySecrets(request), maps.Values(headers))...)
	if err == nil && repeatsCredential(body, headers) {
		return nil, errors.New("its reply repeats the credential, which would then be signed and stored")
	}
	return body, err
}

// querySecrets returns the query's values that a dry run hides, so that errors hide them too.
func querySecrets(request policy.Request) (secrets []string) {
	masked := request.Masked().URI
	for _, parameter := range strings.FieldsFunc(request.URI, func(r rune) bool { return r == '?' || r == '&' }) {
		if name, value, _ := strings.Cut(parameter, "="); value != "" && strings.Contains(masked, name+"=***") {
			secrets = append(secrets, value)
		}
	}
	return secrets
}

func newRequest(ctx context.Context, request policy.Request, headers map[string]string) (*http.Request, error) {
	c := request.Connector
	req, err := http.NewRequestWithContext(ctx, c.Method, request.URI, strings.NewReader(request.Body))
	if err != nil {
		return nil, errors.New("its URI is not valid once it is expanded")
	}
	req.Header.Set("Accept", "application/json")
	if c.ContentType != "" {
		req.Header.Set("Content-Type", c.ContentType)
	}
	if c.Method != http.MethodGet {
		// In lower case, because net/http resends by itself a request that has the canonical name.
		req.Header["idempotency-key"] = []string{rand.Text()}
	}
	for header, value := range headers {
		req.Header.Set(header, value)
	}
	return req, nil
}

func (r *Runner) slotsOf(c *policy.Connector) *semaphore.Weighted {
	r.mu.Lock()
	defer r.mu.Unlock()
	key := limit{c.Name, c.MaxConcurrency}
	if r.slots[key] == nil {
		r.slots[key] = semaphore.NewWeighted(int64(c.MaxConcurrency))
	}
	return r.slots[key]
}

// A credential may also hold plain headers, such as a tenant's name, which a reply may well repeat.
var secretHeader = regexp.MustCompile(`(?i)auth|token|key|secret|cookie|password|credential`)

func repeatsCredential(body []byte, headers map[string]string) bool {
	const shortest = 8
	for header, value := range headers {
		for _, form := range reply.Spellings(value) {
			if secretHeader.MatchString(header) && len(form) >= shortest && bytes.Contains(body, []byte(form)) {
				return true
			}
		}
	}
	return false
}
