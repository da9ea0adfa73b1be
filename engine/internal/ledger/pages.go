package ledger

import (
	"cmp"
	"context"
	"errors"
	"strings"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/store"
)

// Each listing here takes the cursor that the page before returned, and returns one that is empty on the last page.

// page lists up to limit names of a folder.
func (l *Ledger) page(
	ctx context.Context,
	folder Key,
	after string,
	limit int,
) (refs []Ref, next string, more bool, _ error) {
	refs, err := l.list(ctx, folder, store.Page{After: after, Limit: limit + 1})
	if len(refs) <= limit {
		return refs, "", false, err
	}
	return refs[:limit], lastName(refs[:limit]), true, err
}

func lastName(refs []Ref) string {
	if len(refs) == 0 {
		return ""
	}
	return refs[len(refs)-1].Name()
}

// History returns an artifact's summaries at one gate, newest first.
func (l *Ledger) History(ctx context.Context, a attest.Artifact, gate, after string, limit int) ([]Ref, string, error) {
	refs, next, _, err := l.page(ctx, artifactFolder(a)+gatesFolder+gateFolder(gate), after, limit)
	return refs, next, err
}

// Attestations is a page of all that is stored about an artifact.
type Attestations struct {
	Evidence, Summaries, Lookups, Withdrawals []Ref
	Next                                      string
}

// ListAttestations lists an artifact's evidence, then if all is set each gate's summaries, the look-ups and
// the withdrawals.
func (l *Ledger) ListAttestations(
	ctx context.Context,
	a attest.Artifact,
	all bool,
	after string,
	limit int,
) (Attestations, error) {
	var found Attestations
	type section struct {
		folder Key
		into   *[]Ref
	}
	// In byte order, since a page starts after a key.
	sections := []section{{folder: evidenceFolder, into: &found.Evidence}}
	if all {
		gates, err := l.Gates(ctx, a)
		if err != nil {
			return found, err
		}
		for _, gate := range gates {
			sections = append(sections, section{folder: gatesFolder + gateFolder(gate), into: &found.Summaries})
		}
		sections = append(sections, section{folder: lookupsFolder, into: &found.Lookups})
		sections = append(sections, section{folder: withdrawalsFolder, into: &found.Withdrawals})
	}
	for _, s := range sections {
		start, isWithin := strings.CutPrefix(after, string(s.folder))
		if !isWithin && after > string(s.folder) {
			continue
		} else if !isWithin {
			start = ""
		}
		refs, next, more, err := l.page(ctx, artifactFolder(a)+s.folder, start, limit)
		if err != nil {
			return found, err
		}
		*s.into = append(*s.into, refs...)
		limit -= len(refs)
		if more {
			found.Next = string(s.folder) + next
			break
		}
	}
	return found, nil
}

// Packages lists the packages whose full names start with a prefix, and that keep accepts. It reads names only, and
// gives up on filling a page after 5,000 of them.
func (l *Ledger) Packages(ctx context.Context, prefix string, keep func(attest.Package) bool, after string, limit int) (
	found []attest.Package, next string, _ error,
) {
	const batch, batches = 500, 10
	next = after
	for range batches {
		folders, err := l.list(ctx, packagesFolder, store.Page{Prefix: searchPrefix(prefix), After: next, Limit: batch})
		if err != nil {
			return found, next, err
		}
		for _, folder := range folders {
			p, ok, err := l.packageIn(ctx, folder)
			if err != nil {
				return found, next, err
			}
			if !ok || !keep(p) || !strings.HasPrefix(p.FullName(), prefix) {
				continue
			}
			if len(found) == limit {
				return found, Ref{Key: packageFolder(found[limit-1])}.Name(), nil
			}
			found = append(found, p)
		}
		if len(folders) < batch {
			return found, "", nil
		}
		next = lastName(folders)
	}
	return found, next, nil
}

// packageIn reads a folder's name, or a record in it if the name was too long to hold the package's.
func (l *Ledger) packageIn(ctx context.Context, folder Ref) (_ attest.Package, found bool, _ error) {
	if p, ok := packageOf(folder.Name()); ok {
		return p, true, nil
	}
	const tried = 3 // since a failed write can leave an artifact's folder empty
	artifacts, _, err := l.artifactsIn(ctx, folder.Key, "", tried)
	if err != nil || len(artifacts) == 0 {
		return attest.Package{}, false, err
	}
	return artifacts[0].Package, true, nil
}

// Artifacts lists a package's artifacts by digest, each with a version that it was published under.
func (l *Ledger) Artifacts(
	ctx context.Context,
	p attest.Package,
	after string,
	limit int,
) ([]attest.Artifact, string, error) {
	return l.artifactsIn(ctx, packageFolder(p), after, limit)
}

func (l *Ledger) artifactsIn(ctx context.Context, parent Key, after string, limit int) (
	found []attest.Artifact, next string, _ error,
) {
	folders, next, _, err := l.page(ctx, parent, after, limit)
	if err != nil {
		return nil, next, err
	}
	for _, folder := range folders {
		a, err := l.artifactIn(ctx, folder)
		if errors.Is(err, store.ErrNotFound) {
			continue // A write that failed has left the folder empty.
		} else if err != nil {
			return found, next, err
		}
		found = append(found, a)
	}
	return found, next, nil
}

// artifactIn reads one record, and by preference a summary, which is small.
func (l *Ledger) artifactIn(ctx context.Context, folder Ref) (attest.Artifact, error) {
	digest, err := digestOf(folder.Name())
	if err != nil {
		return attest.Artifact{}, store.ErrNotFound
	}
	for _, inner := range []Key{gatesFolder, evidenceFolder} {
		key, err := l.firstBelow(ctx, folder.Key+inner)
		if err != nil {
			return attest.Artifact{}, err
		}
		if key != "" {
			body, getErr := l.Get(ctx, key)
			record, decodeErr := DecodeRecord(body)
			a, parseErr := attest.ParseArtifact(record.Artifact, digest)
			return a, cmp.Or(getErr, decodeErr, parseErr)
		}
	}
	return attest.Artifact{}, store.ErrNotFound
}

// firstBelow follows the first name in each folder down to an object. It is empty if that leads to none.
func (l *Ledger) firstBelow(ctx context.Context, key Key) (Key, error) {
	for key.isFolder() {
		first, err := l.list(ctx, key, store.Page{Limit: 1})
		if err != nil || len(first) == 0 {
			return "", err
		}
		key = first[0].Key
	}
	return key, nil
}
