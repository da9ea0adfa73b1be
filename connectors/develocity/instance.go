package develocity

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"time"

	"github.com/provgate/provgate/connectors"
	"github.com/provgate/provgate/connectors/internal/reply"
	instances "github.com/provgate/provgate/internal/instance"
	"github.com/provgate/provgate/internal/weburl"
)

// Config describes one instance.
type Config struct {
	Name, URI, AccessKey string
	// TokenLifetime is rounded up to whole hours, and Develocity gives at most 24. The default is 4.
	TokenLifetime time.Duration
	// Attempts counts the first one. The default is 4.
	Attempts int
	// MinBackoff is 1 s by default.
	MinBackoff time.Duration
	Observer   connectors.Observer
}

type instance struct {
	name, base, accessKey string
	hours                 int
	client                *http.Client
	pause                 time.Duration

	mu      sync.Mutex
	token   string
	renewAt time.Time
}

func newInstance(c Config) (*instance, error) {
	u := weburl.WithoutUser(c.URI)
	if u == nil {
		return nil, errors.New("uri must be a URL such as https://develocity.example.org")
	}
	if c.AccessKey == "" {
		return nil, errors.New("access-key is required")
	}
	name := instances.Develocity.Named(c.Name)
	return &instance{
		name: name, base: strings.TrimRight(c.URI, "/"),
		// Build tools keep the key as host=key.
		accessKey: strings.TrimPrefix(c.AccessKey, u.Hostname()+"="),
		hours:     int(math.Ceil(min(cmp.Or(c.TokenLifetime, 4*time.Hour), 24*time.Hour).Hours())),
		pause:     cmp.Or(c.MinBackoff, time.Second),
		client: connectors.NewClient(connectors.ClientOptions{
			Source:     name,
			Observer:   c.Observer,
			Timeout:    time.Minute,
			Attempts:   cmp.Or(c.Attempts, 4),
			MinBackoff: cmp.Or(c.MinBackoff, time.Second),
		}),
	}, nil
}

func (i *instance) call(
	ctx context.Context,
	method, path string,
	parameters url.Values,
	bearer, accept string,
) ([]byte, error) {
	req, err := http.NewRequestWithContext(ctx, method, i.base+path+"?"+parameters.Encode(), http.NoBody)
	if err != nil {
		return nil, err
	}
	req.Header = http.Header{"Authorization": {"Bearer " + bearer}, "Accept": {accept}, "X-Idempotency-Key": nil}
	body, err := reply.Read(i.client, req, bearer, i.accessKey)
	if err != nil {
		return nil, fmt.Errorf("%s: %s %s: %w", i.name, method, path, err)
	}
	return body, nil
}

// currentToken returns a token other than the rejected one, so that many callers renew it once.
func (i *instance) currentToken(ctx context.Context, rejected string) (string, error) {
	i.mu.Lock()
	defer i.mu.Unlock()
	if i.token != "" && i.token != rejected && time.Now().Before(i.renewAt) {
		return i.token, nil
	}
	body, err := i.call(
		ctx,
		http.MethodPost,
		"/api/auth/token",
		url.Values{"expiresInHours": {fmt.Sprint(i.hours)}},
		i.accessKey,
		"*/*",
	)
	if err != nil {
		// Not wrapped: a 404 or a 400 here says nothing about the build that was asked for.
		return "", errors.New(err.Error())
	}
	const margin = 5 * time.Minute
	i.token, i.renewAt = strings.TrimSpace(string(body)), time.Now().Add(time.Duration(i.hours)*time.Hour-margin)
	return i.token, nil
}

func (i *instance) getJSON(ctx context.Context, path string, parameters url.Values, into any) error {
	var body []byte
	var token string
	var err error
	for range 2 {
		if token, err = i.currentToken(ctx, token); err != nil {
			return err
		}
		if body, err = i.call(
			ctx,
			http.MethodGet,
			path,
			parameters,
			token,
			"application/json",
		); !reply.Is(
			err,
			http.StatusUnauthorized,
		) {
			break
		}
	}
	if err == nil && json.Unmarshal(body, into) != nil {
		err = fmt.Errorf("%s: GET %s: its reply is not the JSON that its API describes", i.name, path)
	}
	return err
}
