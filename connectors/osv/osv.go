// Package osv looks up the known vulnerabilities of packages in OSV.
package osv

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/semaphore"

	"github.com/provgate/provgate/connectors"
	"github.com/provgate/provgate/connectors/internal/reply"
	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/internal/osvrecord"
	"github.com/provgate/provgate/internal/weburl"
)

const (
	batchSize = 1000 // OSV's limit
	mostPages = 100
	// answerLasts is short, since a signed look-up is itself reused for an hour.
	answerLasts   = 10 * time.Minute
	cachedAnswers = 50_000
	cachedRecords = 5_000
)

// Config describes the service. A zero field has the default that is given for it.
type Config struct {
	BaseURL        string        // https://api.osv.dev
	Attempts       int           // 3
	MinBackoff     time.Duration // 1 s
	MaxConcurrency int           // 20, across all look-ups
	Observer       connectors.Observer
}

// Client is an engine.AdvisorySource.
type Client struct {
	base         *url.URL
	http         *http.Client
	concurrency  int
	slots        *semaphore.Weighted
	knownAnswers *lru.Cache[query, answer]
	knownRecords *lru.Cache[reference, osvrecord.Record]
}

// reference is one revision of an advisory, which never changes.
type reference struct {
	ID       string `json:"id"`
	Modified string `json:"modified"`
}

type answer struct {
	references []reference
	at         time.Time
}

// New returns a client. It makes no request.
func New(c Config) (*Client, error) {
	base := weburl.Parse(cmp.Or(c.BaseURL, "https://api.osv.dev"))
	if base == nil {
		return nil, errors.New("osv.base-url must be a URL such as https://api.osv.dev")
	}
	answers, answersErr := lru.New[query, answer](cachedAnswers)
	records, recordsErr := lru.New[reference, osvrecord.Record](cachedRecords)
	concurrency := cmp.Or(c.MaxConcurrency, 20)
	return &Client{
		base: base, concurrency: concurrency, slots: semaphore.NewWeighted(int64(concurrency)), knownAnswers: answers, knownRecords: records,
		http: connectors.NewClient(connectors.ClientOptions{
			Source: "osv", Observer: c.Observer, Timeout: time.Minute, Attempts: c.Attempts, MinBackoff: cmp.Or(c.MinBackoff, time.Second),
		}),
	}, errors.Join(answersErr, recordsErr)
}

// URN names the service by its host.
func (c *Client) URN() string { return "urn:osv:" + c.base.Host }

// Advisories asks in batches which advisories there are, and then reads each one once.
func (c *Client) Advisories(ctx context.Context, dependencies []engine.Dependency, progress func(done, total int)) (map[string][]attest.Advisory, error) {
	var queries []query
	for _, d := range dependencies {
		asked, _ := queriesFor(d)
		queries = append(queries, asked...)
	}
	l := &lookup{Client: c, progress: progress, answers: map[query][]reference{}, records: map[string]osvrecord.Record{}}
	err := l.askAll(ctx, queries)
	if err == nil {
		err = l.readAll(ctx)
	}
	if err != nil {
		return nil, fmt.Errorf("OSV at %s: %w", c.base.Host, err)
	}
	found := map[string][]attest.Advisory{}
	for _, d := range dependencies {
		asked, sure := queriesFor(d)
		advisories := found[d.Purl]
		for _, q := range asked {
			for _, ref := range l.answers[q] {
				if r := l.records[ref.ID]; r.Withdrawn == "" && !slices.ContainsFunc(advisories, func(a attest.Advisory) bool { return a.ID == r.ID }) {
					advisories = append(advisories, r.Advisory(q.Package))
				}
			}
		}
		if sure || len(advisories) > 0 {
			found[d.Purl] = advisories
		}
	}
	for purl, advisories := range found {
		found[purl] = osvrecord.FoldBulletins(advisories, l.records)
	}
	return found, nil
}

// lookup is one call of Advisories.
type lookup struct {
	*Client
	progress func(done, total int)

	mu          sync.Mutex
	done, total int
	answers     map[query][]reference
	records     map[string]osvrecord.Record
}

// each runs n calls side by side, and stops at the first failure.
func (l *lookup) each(ctx context.Context, n int, call func(ctx context.Context, i int) error) error {
	if l.total += n; n > 0 {
		l.progress(l.done, l.total)
	}
	calls, ctx := errgroup.WithContext(ctx)
	calls.SetLimit(l.concurrency)
	for i := range n {
		calls.Go(func() error {
			err := call(ctx, i)
			l.mu.Lock()
			defer l.mu.Unlock()
			l.done++
			l.progress(l.done, l.total)
			return err
		})
	}
	return calls.Wait()
}

func (l *lookup) askAll(ctx context.Context, queries []query) error {
	var unknown []query
	for _, q := range queries {
		if _, seen := l.answers[q]; seen {
			continue
		}
		cached, ok := l.knownAnswers.Get(q)
		if l.answers[q] = cached.references; !ok || time.Since(cached.at) > answerLasts || osvrecord.IsAfresh(ctx) {
			unknown = append(unknown, q)
		}
	}
	batches := slices.Collect(slices.Chunk(unknown, batchSize))
	return l.each(ctx, len(batches), func(ctx context.Context, i int) error {
		answers, err := l.askBatch(ctx, batches[i])
		l.mu.Lock()
		defer l.mu.Unlock()
		for q, references := range answers {
			l.answers[q] = references
			l.knownAnswers.Add(q, answer{references, time.Now()})
		}
		return err
	})
}

// askBatch returns every page of every query, or nothing.
func (c *Client) askBatch(ctx context.Context, pending []query) (map[query][]reference, error) {
	answers := map[query][]reference{}
	for range mostPages {
		var batch struct {
			Results []*struct {
				Vulns []reference `json:"vulns"`
				Next  string      `json:"next_page_token"`
			} `json:"results"`
		}
		if err := c.call(ctx, "v1/querybatch", map[string][]query{"queries": pending}, &batch); err != nil {
			return nil, err
		}
		if len(batch.Results) != len(pending) {
			return nil, fmt.Errorf("it gave %d results for %d queries", len(batch.Results), len(pending))
		}
		var more []query
		for i, result := range batch.Results {
			if result == nil || slices.ContainsFunc(result.Vulns, func(r reference) bool { return r.ID == "" }) {
				return nil, errors.New("its batch holds a null result, or an advisory without an id")
			}
			q := pending[i]
			q.PageToken = ""
			answers[q] = append(answers[q], result.Vulns...)
			if q.PageToken = result.Next; q.PageToken != "" {
				more = append(more, q)
			}
		}
		if pending = more; len(pending) == 0 {
			return answers, nil
		}
	}
	return nil, fmt.Errorf("its results go on past %d pages", mostPages)
}

func (l *lookup) readAll(ctx context.Context) error {
	latest := map[string]reference{}
	for _, references := range l.answers {
		for _, ref := range references {
			if ref.Modified >= latest[ref.ID].Modified {
				latest[ref.ID] = ref
			}
		}
	}
	references := slices.Collect(maps.Values(latest))
	return l.each(ctx, len(references), func(ctx context.Context, i int) error {
		ref := references[i]
		r, ok := l.knownRecords.Get(ref)
		if !ok {
			if err := l.call(ctx, "v1/vulns/"+url.PathEscape(ref.ID), nil, &r); err != nil {
				return err
			}
			if r.ID != ref.ID {
				return fmt.Errorf("asked for %s, it sent the advisory %q", ref.ID, r.ID)
			}
			l.knownRecords.Add(ref, r)
		}
		l.mu.Lock()
		defer l.mu.Unlock()
		l.records[ref.ID] = r
		return nil
	})
}

// call sends a POST if there is a request, and else a GET.
func (c *Client) call(ctx context.Context, path string, request map[string][]query, into any) error {
	method, body := http.MethodGet, []byte(nil)
	var err error
	if request != nil {
		method = http.MethodPost
		if body, err = json.Marshal(request); err != nil {
			return err
		}
	}
	req, err := http.NewRequestWithContext(ctx, method, strings.TrimRight(c.base.String(), "/")+"/"+path, bytes.NewReader(body))
	if err != nil {
		return err
	}
	req.Header = http.Header{"Content-Type": {"application/json"}, "Accept": {"application/json"}, "X-Idempotency-Key": nil}
	if err := c.slots.Acquire(ctx, 1); err != nil {
		return err
	}
	defer c.slots.Release(1)
	if body, err = reply.Read(c.http, req); err == nil && json.Unmarshal(body, into) != nil {
		err = errors.New("its reply is malformed")
	}
	if err != nil {
		return fmt.Errorf("%s /%s: %w", method, path, err)
	}
	return nil
}
