package store_test

import (
	"bytes"
	"errors"
	"fmt"
	"net/http"
	"os"
	"sync"
	"sync/atomic"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/provgate/provgate/engine/store"
	"github.com/provgate/provgate/engine/store/fs"
	"github.com/provgate/provgate/engine/store/s3"
	h "github.com/provgate/provgate/internal/harness"
)

// A driver returns a way to open its one store again and again, and a way to take it away.
var drivers = map[string]func(*testing.T) (open func() store.Store, remove func()){
	"fs": func(t *testing.T) (func() store.Store, func()) {
		dir := t.TempDir()
		return func() store.Store { return h.Must(fs.Open(dir)) }, func() { h.OK(t, os.RemoveAll(dir)) }
	},
	"s3": func(t *testing.T) (func() store.Store, func()) {
		server := h.NewS3(t)
		server.Config.Prefix = "/some/folder"
		return server.Store, func() { h.OK(t, os.RemoveAll(server.Bucket)) }
	},
}

func TestContract(t *testing.T) {
	for name, driver := range drivers {
		t.Run(name, func(t *testing.T) {
			open, remove := driver(t)
			s := open()
			t.Run("objects never change", func(t *testing.T) { objectsNeverChange(t, s) })
			t.Run("listing", func(t *testing.T) { listing(t, s) })
			t.Run("a long listing", func(t *testing.T) { longListing(t, s) })
			t.Run("racing writers", func(t *testing.T) { racingWriters(t, open) })
			t.Run("a store that is gone is not empty", func(t *testing.T) {
				remove()
				_, listErr := s.List(t.Context(), "a/", store.Page{})
				_, getErr := s.Get(t.Context(), "a/b")
				if listErr == nil || getErr == nil || errors.Is(getErr, store.ErrNotFound) {
					t.Errorf("List: %v; Get: %v", listErr, getErr)
				}
			})
		})
	}
}

func objectsNeverChange(t *testing.T, s store.Store) {
	const key = "a/b+c=40~/d_e-f.g"
	_, err := s.Get(t.Context(), key)
	h.Equal(t, errors.Is(err, store.ErrNotFound), true)
	h.OK(t, s.Put(t.Context(), key, []byte("first")))
	h.Equal(t, s.Put(t.Context(), key, []byte("second")), store.ErrExists)
	h.Equal(t, string(h.Must(s.Get(t.Context(), key))), "first")
	h.Equal(t, h.Must(s.List(t.Context(), "a/", store.Page{})), []string{"b+c=40~/"})
}

func listing(t *testing.T, s store.Store) {
	for _, key := range []string{"l/b/1", "l/b/2", "l/b-c", "l/b0", "l/a", "l/c/1", "lx/z"} {
		h.OK(t, s.Put(t.Context(), key, []byte(key)))
	}
	for page, want := range map[store.Page]string{
		{}:                                    "[a b-c b/ b0 c/]",
		{Limit: 1}:                            "[a]",
		{Prefix: "b"}:                         "[b-c b/ b0]",
		{After: "b/", Limit: 1}:               "[b0]",
		{Prefix: "b", After: "b-c", Limit: 5}: "[b/ b0]",
		{After: "c/"}:                         "[]",
	} {
		t.Run(fmt.Sprintf("%+v", page), func(t *testing.T) {
			h.Equal(t, fmt.Sprint(h.Must(s.List(t.Context(), "l/", page))), want)
		})
	}
	h.Equal(t, len(h.Must(s.List(t.Context(), "absent/", store.Page{}))), 0)
}

func longListing(t *testing.T, s store.Store) {
	var writes errgroup.Group
	writes.SetLimit(16)
	var want []string
	for i := range 1100 {
		name := fmt.Sprintf("%04d", i)
		want = append(want, name)
		writes.Go(func() error { return s.Put(t.Context(), "many/"+name, []byte(name)) })
	}
	h.OK(t, writes.Wait())
	h.Equal(t, h.Must(s.List(t.Context(), "many/", store.Page{})), want)
	h.Equal(t, h.Must(s.List(t.Context(), "many/", store.Page{After: "0009", Limit: 1050})), want[10:1060])
}

func racingWriters(t *testing.T, open func() store.Store) {
	writers := []store.Store{open(), open(), open(), open(), open(), open()}
	for round := range 20 {
		key := fmt.Sprintf("race/%d/object", round)
		var wins, winner atomic.Int32
		var racing sync.WaitGroup
		content := func(writer int) []byte { return bytes.Repeat([]byte{byte(writer)}, 100_000) }
		seen := make([][]byte, len(writers))
		for i, s := range writers {
			racing.Go(func() {
				if err := s.Put(t.Context(), key, content(i)); err == nil {
					wins.Add(1)
					winner.Store(int32(i))
				} else if !errors.Is(err, store.ErrExists) {
					t.Error(err)
				}
				seen[i], _ = s.Get(t.Context(), key)
			})
		}
		racing.Wait()
		h.Equal(t, wins.Load(), 1)
		for _, data := range seen {
			h.Equal(t, bytes.Equal(data, content(int(winner.Load()))), true)
		}
	}
}

func TestS3AssumesItsRole(t *testing.T) {
	server := h.NewS3(t)
	sts := h.NewBackend(t, func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprint(
			w,
			`<AssumeRoleResponse><AssumeRoleResult><Credentials><AccessKeyId>test</AccessKeyId><SecretAccessKey>test</SecretAccessKey>
<SessionToken></SessionToken><Expiration>2099-01-01T00:00:00Z</Expiration></Credentials></AssumeRoleResult></AssumeRoleResponse>`,
		)
	})
	t.Setenv("AWS_ENDPOINT_URL_STS", sts.URL)
	config := server.Config
	config.SecretAccessKey, config.RoleARN = "only good for STS", "arn:aws:iam::123456789012:role/gate"
	h.OK(t, h.Must(s3.Open(t.Context(), config)).Put(t.Context(), "a/b", []byte("c")))
	h.Contains(t, sts.Calls("/")[0].Text, "role%2Fgate", "RoleSessionName=provgate")
}
