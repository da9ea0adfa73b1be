package ledger

import (
	"context"
	"slices"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/store"
	"github.com/provgate/provgate/internal/jsonx"
)

// request records that documents were sent together. It is named by its content.
type request struct {
	Fingerprints []string `json:"fingerprints"`
}

func encodeRequest(fingerprints []string) (name string, body []byte, err error) {
	body, err = jsonx.Marshal(request{Fingerprints: fingerprints})
	return SHA256(body), body, err
}

// PutRequest records in one store that the documents with these sorted fingerprints were sent together.
func (l *Ledger) PutRequest(ctx context.Context, s store.Store, a attest.Artifact, fingerprints []string) error {
	name, body, err := encodeRequest(fingerprints)
	if err == nil {
		_, err = l.putIn(ctx, s, artifactFolder(a)+requestsFolder+Key(name), body)
	}
	return err
}

// CountOtherRequests counts an artifact's records of requests, and is zero if this one is among them.
func (l *Ledger) CountOtherRequests(ctx context.Context, a attest.Artifact, fingerprints []string) (int, error) {
	name, _, err := encodeRequest(fingerprints)
	if err != nil {
		return 0, err
	}
	refs, err := l.list(ctx, artifactFolder(a)+requestsFolder, store.Page{})
	if slices.ContainsFunc(refs, func(ref Ref) bool { return ref.Name() == name }) {
		return 0, nil
	}
	return len(refs), err
}

// Requests returns the fingerprints of each set of documents that were sent together.
func (l *Ledger) Requests(ctx context.Context, a attest.Artifact) ([][]string, error) {
	refs, err := l.list(ctx, artifactFolder(a)+requestsFolder, store.Page{})
	sets := make([][]string, len(refs))
	for i := 0; i < len(refs) && err == nil; i++ {
		sets[i], err = l.request(ctx, refs[i])
	}
	return sets, err
}

func (l *Ledger) request(ctx context.Context, ref Ref) ([]string, error) {
	if fingerprints, ok := l.requests.Get(ref.Key); ok {
		return fingerprints, nil
	}
	body, err := ref.Read(ctx)
	if err != nil {
		return nil, err
	}
	var r request
	if err := jsonx.Unmarshal(body, &r); err != nil {
		return nil, ref.Unreadable(err)
	}
	l.requests.Add(ref.Key, r.Fingerprints, int64(len(r.Fingerprints)))
	return r.Fingerprints, nil
}
