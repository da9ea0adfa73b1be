package ledger

import (
	"context"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/store"
)

// ParallelLists hides the round trips of a walk through a bucket.
const ParallelLists = 16

// folderAround returns the artifact's folder that a key lies in.
func folderAround(key Key) (Key, bool) {
	segments := strings.SplitAfterN(string(key), "/", 4)
	if len(segments) < 4 || Key(segments[0]) != packagesFolder {
		return "", false
	}
	return key[:len(key)-len(segments[3])], true
}

// Below is a key less its artifact's folder.
func (k Key) Below() string {
	folder, _ := folderAround(k)
	return string(k[len(folder):])
}

func (k Key) isFolder() bool { return strings.HasSuffix(string(k), "/") }

// Folders returns the folder of every artifact, in order. It may leave out the packages that keep refuses.
func (l *Ledger) Folders(ctx context.Context, keep func(attest.Package) bool) ([]Key, error) {
	packages, err := l.list(ctx, packagesFolder, store.Page{})
	if err != nil {
		return nil, err
	}
	found := make([][]Key, len(packages))
	lists, ctx := errgroup.WithContext(ctx)
	lists.SetLimit(ParallelLists)
	for i, folder := range packages {
		if p, named := packageOf(folder.Name()); !folder.isFolder() || named && !keep(p) {
			continue
		}
		lists.Go(func() error {
			artifacts, err := l.list(ctx, folder.Key, store.Page{})
			for _, artifact := range artifacts {
				if _, err := digestOf(artifact.Name()); err == nil && artifact.isFolder() {
					found[i] = append(found[i], artifact.Key)
				}
			}
			return err
		})
	}
	err = lists.Wait()
	return slices.Concat(found...), err
}

// ArtifactAt names the artifact of a folder, without a version. Where that takes a record and there is
// none, it returns store.ErrNotFound.
func (l *Ledger) ArtifactAt(ctx context.Context, folder Key) (a attest.Artifact, err error) {
	var named bool
	if a.Package, named = packageOf(folder.parent().Name()); !named {
		a, err = l.artifactIn(ctx, Ref{Key: folder})
		a.Version = ""
		return a, err
	}
	a.Digest, err = digestOf(folder.Name())
	return a, err
}

// Holdings is the records in an artifact's folder.
type Holdings struct {
	// Evidence was published or imported.
	Evidence, Lookups, Withdrawals []Ref
	// Gates holds the summaries of each, newest first.
	Gates [][]Ref
}

// All returns them in one list.
func (h Holdings) All() []Ref {
	return slices.Concat(h.Evidence, h.Lookups, h.Withdrawals, slices.Concat(h.Gates...))
}

// Holdings reads names only.
func (l *Ledger) Holdings(ctx context.Context, folder Key) (h Holdings, _ error) {
	sections, err := l.list(ctx, folder, store.Page{})
	if err != nil {
		return h, err
	}
	var gates []Ref
	lists := map[Key]*[]Ref{
		evidenceFolder:    &h.Evidence,
		importsFolder:     &h.Evidence,
		lookupsFolder:     &h.Lookups,
		withdrawalsFolder: &h.Withdrawals,
		gatesFolder:       &gates,
	}
	for _, section := range sections {
		if into := lists[Key(section.Name())]; into != nil {
			refs, err := l.list(ctx, section.Key, store.Page{})
			if err != nil {
				return h, err
			}
			*into = append(*into, refs...)
		}
	}
	for _, gate := range slices.DeleteFunc(gates, func(gate Ref) bool { return !gate.isFolder() }) {
		summaries, err := l.list(ctx, gate.Key, store.Page{})
		if err != nil {
			return h, err
		}
		if len(summaries) > 0 {
			h.Gates = append(h.Gates, summaries)
		}
	}
	return h, nil
}

// Summaries returns all of an artifact's from one gate, newest first.
func (l *Ledger) Summaries(ctx context.Context, a attest.Artifact, gate string) ([]Ref, error) {
	return l.list(ctx, artifactFolder(a)+gatesFolder+gateFolder(gate), store.Page{})
}

// Branches divides each store's objects among folders, for ReadAll.
func (l *Ledger) Branches(ctx context.Context) (branches []Ref, _ error) {
	for _, s := range l.stores {
		alone := Ledger{stores: []store.Store{s}}
		for _, folder := range []Key{packagesFolder, blobsFolder, changesFolder} {
			refs, err := alone.list(ctx, folder, store.Page{})
			if err != nil {
				return nil, err
			}
			branches = append(branches, refs...)
		}
	}
	return branches, nil
}

// ReadAll checks each object at or below the reference, in its store, and tells visit. Its own error is a listing's.
func (r Ref) ReadAll(ctx context.Context, visit func(Key, error)) error {
	if !r.isFolder() {
		_, err := r.Read(ctx)
		visit(r.Key, err)
		return ctx.Err()
	}
	alone := Ledger{stores: []store.Store{r.Store}}
	refs, err := alone.list(ctx, r.Key, store.Page{})
	for i := 0; i < len(refs) && err == nil; i++ {
		err = refs[i].ReadAll(ctx, visit)
	}
	return err
}
