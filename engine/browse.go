package engine

import (
	"cmp"
	"context"
	"errors"
	"path"
	"strings"
	"time"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/engine/report"
	"github.com/provgate/provgate/engine/store"
	"github.com/provgate/provgate/internal/jsonx"
)

// Packages lists the packages whose full names ("maven/org.example/app") start with a prefix, and
// that visible accepts. It reads names only, and gives up on filling a page after 5,000 of them.
func (e *Engine) Packages(ctx context.Context, prefix string, visible func(attest.Package) bool, caller Caller, page Page) (List[attest.Package], error) {
	const batch, batches = 500, 10
	list := List[attest.Package]{Next: page.After}
	if err := e.needEveryStore(caller); err != nil {
		return list, err
	}
	for range batches {
		listed, err := e.ledger.List(ctx, ledger.Packages, store.Page{Prefix: ledger.SearchPrefix(prefix), After: list.Next, Limit: batch})
		if err != nil {
			return list, err
		}
		for _, l := range listed {
			p, ok := e.packageIn(ctx, l.Name)
			if ok && visible(p) && strings.HasPrefix(p.FullName(), prefix) {
				if len(list.Items) == page.limit() {
					list.Next = strings.TrimPrefix(ledger.PackageFolder(list.Items[len(list.Items)-1]), ledger.Packages)
					return list, nil
				}
				list.Items = append(list.Items, p)
			}
		}
		if list.Next = lastName(listed); len(listed) < batch {
			list.Next = ""
			break
		}
	}
	return list, nil
}

// packageIn reads a folder's name, or a record in it if the name was too long to hold the package's.
func (e *Engine) packageIn(ctx context.Context, name string) (attest.Package, bool) {
	if p, ok := ledger.PackageOf(name); ok {
		return p, true
	}
	artifacts, err := e.artifactsIn(ctx, ledger.Packages+name, Page{Limit: 1})
	if err != nil || len(artifacts.Items) == 0 {
		return attest.Package{}, false
	}
	return artifacts.Items[0].Package, true
}

// Artifacts lists a package's artifacts by digest, each with a version that it was published under.
func (e *Engine) Artifacts(ctx context.Context, p attest.Package, caller Caller, page Page) (List[attest.Artifact], error) {
	if err := e.needEveryStore(caller); err != nil {
		return List[attest.Artifact]{}, err
	}
	return e.artifactsIn(ctx, ledger.PackageFolder(p), page)
}

func (e *Engine) artifactsIn(ctx context.Context, folder string, page Page) (list List[attest.Artifact], _ error) {
	listed, err := e.ledger.List(ctx, folder, store.Page{After: page.After, Limit: page.limit() + 1})
	if len(listed) > page.limit() {
		listed = listed[:page.limit()]
		list.Next = lastName(listed)
	}
	for i := 0; i < len(listed) && err == nil; i++ {
		var a attest.Artifact
		if a, err = e.artifactIn(ctx, folder, listed[i].Name); err == nil {
			list.Items = append(list.Items, a)
		} else if errors.Is(err, store.ErrNotFound) {
			err = nil // a folder left empty by a write that failed
		}
	}
	return list, err
}

// artifactIn reads one record, and by preference a summary, which is small.
func (e *Engine) artifactIn(ctx context.Context, parent, name string) (attest.Artifact, error) {
	digest, err := ledger.DigestOf(name)
	if err != nil {
		return attest.Artifact{}, store.ErrNotFound
	}
	for _, key := range []string{parent + name + ledger.Gates, parent + name + ledger.Evidence} {
		for strings.HasSuffix(key, "/") {
			listed, err := e.ledger.List(ctx, key, store.Page{Limit: 1})
			if err != nil {
				return attest.Artifact{}, err
			} else if key += lastName(listed); len(listed) == 0 {
				key = ""
			}
		}
		if key != "" {
			body, getErr := e.ledger.Get(ctx, key)
			record, decodeErr := ledger.DecodeRecord(body)
			a, parseErr := attest.ParseArtifact(record.Artifact, digest)
			return a, cmp.Or(getErr, decodeErr, parseErr)
		}
	}
	return attest.Artifact{}, store.ErrNotFound
}

// PastVerdict is a stored verdict in a list.
type PastVerdict struct {
	// Gate is in lower case.
	Gate, Result string
	Time         time.Time
	Summary      attest.Location
}

// Gates returns the names, in lower case, of the gates that have scanned an artifact.
func (e *Engine) Gates(ctx context.Context, a attest.Artifact, caller Caller) (names []string, _ error) {
	if err := e.needEveryStore(caller); err != nil {
		return nil, err
	}
	listed, err := e.ledger.List(ctx, ledger.Folder(a)+ledger.Gates, store.Page{})
	for _, l := range listed {
		names = append(names, ledger.GateOf(l.Name))
	}
	return names, err
}

// History lists an artifact's verdicts at one gate, newest first. It reads names only.
func (e *Engine) History(ctx context.Context, a attest.Artifact, gate string, caller Caller, page Page) (list List[PastVerdict], _ error) {
	if err := e.needEveryStore(caller); err != nil {
		return list, err
	}
	listed, err := e.ledger.List(ctx, ledger.Folder(a)+ledger.Gates+ledger.GateFolder(gate), store.Page{After: page.After, Limit: page.limit() + 1})
	if len(listed) > page.limit() {
		listed = listed[:page.limit()]
		list.Next = lastName(listed)
	}
	for _, l := range listed {
		event, err := ledger.ParseEvent(l.Name)
		if err != nil {
			return list, err
		}
		summary := attest.Location{Artifact: a, Store: l.Store.Name(), ID: ledger.SummaryID(event.ID)}
		list.Items = append(list.Items, PastVerdict{strings.ToLower(gate), strings.ToUpper(event.Label), event.Time, summary})
	}
	return list, err
}

// StoredVerdict is a verdict as it was given.
type StoredVerdict struct {
	report.Verdict
	Time         time.Time
	BundleSHA256 string
	// Evidence is what was judged, and PolicyScan the predicate that holds the entries.
	Evidence   []Listed
	PolicyScan attest.Location
}

// Verdict reads a stored verdict by its summary. It checks no signature; Replay does.
func (e *Engine) Verdict(ctx context.Context, l attest.Location, caller Caller) (v StoredVerdict, _ error) {
	records, err := e.readVerdict(ctx, l, caller)
	if err != nil {
		return v, err
	}
	summary, err := readSummary(records.summary)
	if err != nil || len(summary.InputAttestations) == 0 {
		return v, cmp.Or(err, errors.New("the summary lists no inputs"))
	}
	v.Result, v.Gate, v.SummaryURI, v.BundleSHA256 = summary.Result, path.Base(summary.Policy.URI), l.String(), summary.Policy.Digest.SHA256
	var timeErr, scanErr error
	v.Time, timeErr = time.Parse(time.RFC3339, summary.TimeVerified)
	last := len(summary.InputAttestations) - 1
	v.PolicyScan, scanErr = attest.ParseLocation(summary.InputAttestations[last].URI)
	// The version is the one that was scanned, whichever the link gave.
	v.Artifact = v.PolicyScan.Artifact
	for i, input := range summary.InputAttestations[:last] {
		location, err := attest.ParseLocation(input.URI)
		if err != nil || i >= len(records.scan.Types) {
			return v, cmp.Or(err, errors.New("the scan's record does not match its summary"))
		}
		v.Evidence = append(v.Evidence, Listed{Location: location, PredicateType: records.scan.Types[i]})
	}
	rowsErr := jsonx.Unmarshal(records.scan.Rows, &v.Rows)
	return v, errors.Join(timeErr, scanErr, rowsErr)
}
