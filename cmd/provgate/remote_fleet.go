package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/signer"
	"github.com/provgate/provgate/engine/store"
	"github.com/provgate/provgate/internal/fleet"
)

// allPages follows a list's Link headers.
func allPages[T any](ctx context.Context, r remote, path string, values url.Values) (whole fleet.Answer[T], _ error) {
	values.Set("limit", "1000")
	for query := "?" + values.Encode(); ; {
		reply, header, err := r.call(ctx, http.MethodGet, path+query, "", nil)
		var page fleet.Answer[T]
		page.Incomplete = header.Get(fleet.HeaderIncomplete)
		if err == nil && (decode(reply, &page.Items) != nil || page.Items == nil) {
			err = errNotProvgate
		}
		page.Notes = notesIn(header)
		whole.Append(page)
		next := nextQuery.FindStringSubmatch(header.Get("Link"))
		if err != nil || next == nil {
			return whole, err
		}
		query = next[1]
	}
}

func (r remote) search(ctx context.Context, q fleet.Search, _ fleet.Progress) (fleet.Answer[fleet.Artifact], error) {
	return allPages[fleet.Artifact](ctx, r, "/artifacts", fleet.Values(q.Parameters()))
}

func (r remote) verdicts(ctx context.Context, q fleet.History, _ fleet.Progress) (fleet.Answer[fleet.Verdict], error) {
	return allPages[fleet.Verdict](ctx, r, "/verdicts", fleet.Values(q.Parameters()))
}

func (r remote) artifactsOf(ctx context.Context, p attest.Package) ([]attest.Artifact, error) {
	found, _, err := findAll(ctx, r, fleet.Search{Purl: p.String()})
	return slices.DeleteFunc(found, func(a attest.Artifact) bool { return a.Package != p }), err
}

// mirror makes an engine read the server's objects and trust its keys, so that a dry run here is the server's.
func (r remote) mirror(ctx context.Context, c *engine.Config) error {
	reply, _, err := r.call(ctx, http.MethodGet, "/verifier", "", nil)
	if err != nil {
		return err
	}
	var v fleet.Verifier
	if decode(reply, &v) != nil || len(v.Keys) == 0 {
		return errNotProvgate
	}
	c.BaseURL = v.BaseURL
	c.VerifierID = v.ID
	c.Stores = []store.Store{remoteStore{remote: r, name: v.Store}}
	for _, name := range v.Registries {
		c.Registries = append(c.Registries, remoteRegistry{objects: remoteStore{remote: r, name: name}})
	}
	for i, pem := range slices.Concat(v.Keys, v.RetiredKeys) {
		key, err := signer.ParsePublicKey([]byte(pem))
		switch {
		case err != nil:
			return fmt.Errorf("a key of the server's: %w", err)
		case i < len(v.Keys):
			c.Signers = append(c.Signers, publicHalf{key: key})
		default:
			c.RetiredKeys = append(c.RetiredKeys, key)
		}
	}
	return nil
}

var errOnlyReads = errors.New("a client only reads a server's store")

type publicHalf struct{ key signer.PublicKey }

func (p publicHalf) Public() signer.PublicKey { return p.key }

func (publicHalf) Sign(context.Context, []byte) ([]byte, error) { return nil, errOnlyReads }

// remoteStore has the objects of the artifact that a call's context names.
type remoteStore struct {
	remote remote
	name   string
}

func (s remoteStore) Name() string { return s.name }

func (remoteStore) Put(context.Context, string, []byte) error { return errOnlyReads }

func (s remoteStore) fetch(ctx context.Context, query url.Values) ([]byte, error) {
	a := fleet.ArtifactOf(ctx)
	reply, header, err := s.remote.call(ctx, http.MethodGet, a.Path()+"/"+a.Digest.String()+"/objects?"+query.Encode(), "", nil)
	if header.Get(fleet.HeaderAbsent) != "" {
		return nil, store.ErrNotFound
	}
	return reply, err
}

func (s remoteStore) Get(ctx context.Context, key string) ([]byte, error) {
	return s.fetch(ctx, url.Values{"key": {key}})
}

func (s remoteStore) List(ctx context.Context, folder string, page store.Page) (names []string, _ error) {
	if page != (store.Page{Limit: page.Limit}) {
		return nil, errors.New("a server's store is listed only from the start")
	}
	reply, err := s.fetch(ctx, url.Values{"key": {folder}, "limit": {strconv.Itoa(page.Limit)}})
	if err == nil && (decode(reply, &names) != nil || names == nil) {
		err = errNotProvgate
	}
	return names, err
}

type remoteRegistry struct{ objects remoteStore }

func (r remoteRegistry) Name() string { return r.objects.name }

func (remoteRegistry) Attach(context.Context, attest.Artifact, string, []byte) (string, error) {
	return "", errOnlyReads
}

func (r remoteRegistry) List(ctx context.Context, _ attest.Digest) ([]string, error) {
	return r.objects.List(ctx, fleet.RegistryFolder(r.Name()), store.Page{})
}

func (r remoteRegistry) Get(ctx context.Context, _ attest.Digest, id string) ([]byte, error) {
	return r.objects.Get(ctx, fleet.RegistryFolder(r.Name())+id)
}

func notesIn(header http.Header) (notes []string) {
	for _, quoted := range header.Values(fleet.HeaderNote) {
		note, _ := strconv.Unquote(quoted) // Then it is shown as it came.
		notes = append(notes, cmp.Or(note, quoted))
	}
	return notes
}
