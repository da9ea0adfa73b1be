package standing

import (
	"context"
	"errors"
	"fmt"
	"path"
	"strings"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/internal/gate"
	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/engine/internal/verdict"
	"github.com/provgate/provgate/internal/jsonx"
)

// storedVerdict is what a verdict's records say. Reading it reads none of its evidence.
type storedVerdict struct {
	// gate is in lower case.
	gate, uri, sha256 string
	trusted           bool
	summary           verdict.Summary
	record            ledger.Scan
	scan              verdict.ScanPredicate
	rows              []row
	terms             *gate.Terms
	// artifact is input.artifact as it was, with the version and the repositories that were scanned.
	artifact jsonx.Value
}

// row is as much of a signed entry as bears on standing.
type row struct {
	verdict.Entry
	details struct {
		Violations     []violation `json:"violations"`
		ViolationCount int         `json:"violationCount"`
		Waivers        []struct {
			URI string `json:"uri"`
		} `json:"waivers"`
		SetAside      []setAside    `json:"setAside"`
		Platform      string        `json:"platform"`
		EffectiveFrom string        `json:"effectiveFrom"`
		ReliedOn      []jsonx.Value `json:"reliedOn"`
	}
}

type setAside struct {
	URI       string `json:"attestationUri"`
	Why       string `json:"why"`
	WouldFail *bool  `json:"wouldFail"`
}

type violation struct {
	Item    *string  `json:"item,omitzero"`
	Aliases []string `json:"aliases,omitempty"`
}

func (s *Service) readAll(ctx context.Context, a attest.Artifact, refs []ledger.Ref) ([]*storedVerdict, error) {
	var verdicts []*storedVerdict
	for _, ref := range refs {
		v, known := s.verdicts.Get(ref.Key)
		if !known {
			var err error
			if v, err = s.read(ctx, a, ref); err != nil {
				// Not wrapped: a part that is missing is a damaged store, not an absent verdict.
				return nil, fmt.Errorf("the verdict %s cannot be read: %v", ref.Key, err) //nolint:errorlint // As above.
			}
			s.verdicts.Add(ref.Key, v, v.cost())
		}
		verdicts = append(verdicts, v)
	}
	return verdicts, nil
}

func (v *storedVerdict) cost() int64 {
	const parsedOverText = 4
	return parsedOverText * int64(len(v.summary.Statement.Predicate)+len(v.record.Payload[0].Text))
}

func (s *Service) read(ctx context.Context, a attest.Artifact, ref ledger.Ref) (*storedVerdict, error) {
	body, err := ref.Read(ctx)
	if err != nil {
		return nil, err
	}
	record, err := evidence.Read(a, ref.Store.Name(), ref.Key, body)
	if err != nil {
		return nil, err
	}
	envelope := record.Content.Envelope
	v := &storedVerdict{
		uri:     record.Meta.Location.String(),
		sha256:  record.Meta.PayloadSHA256,
		trusted: s.self.Signed(envelope) && evidence.IsAbout(record.Content.Statement, a.Package),
	}
	if v.summary, err = verdict.ParseSummary(envelope); err != nil {
		return nil, err
	}
	v.gate = strings.ToLower(path.Base(v.summary.GetPolicy().GetUri()))
	if !ref.IsAtGate(v.gate) {
		return nil, fmt.Errorf("it is a verdict of the gate %s", v.gate)
	}
	if v.record, err = s.ledger.GetScan(ctx, a, record.Meta.Location.ID); err != nil {
		return nil, err
	}
	if err := s.readScan(ctx, v); err != nil {
		return nil, err
	}
	v.terms, err = s.termsOf(ctx, v.summary.BundleSHA256())
	return v, err
}

func (s *Service) readScan(ctx context.Context, v *storedVerdict) error {
	envelope, err := verdict.ScanEnvelope(ctx, s.ledger, v.record)
	if err != nil {
		return err
	}
	if ledger.SHA256(envelope.Payload) != v.summary.Scan.GetDigest()["sha256"] {
		return errors.New("its Policy Scan predicate is not the one that it lists")
	}
	if v.scan, err = verdict.ParseScan(envelope); err != nil {
		return err
	}
	if inputs := len(v.summary.Evidence); len(v.record.Types) != inputs || len(v.scan.Evidence) > inputs {
		return errors.New("the scan's record does not match its summary")
	}
	for _, entry := range v.scan.Entries {
		r := row{Entry: entry}
		if err := jsonx.Unmarshal(entry.Details, &r.details); err != nil {
			return err
		}
		v.rows = append(v.rows, r)
	}
	v.record.Rows = nil
	v.artifact, err = evidence.ArtifactIn(v.record.Input)
	return err
}

func (s *Service) termsOf(ctx context.Context, bundleSHA256 string) (*gate.Terms, error) {
	if terms, known := s.terms.Get(bundleSHA256); known {
		return terms, nil
	}
	stored, err := s.ledger.Join(ctx, ledger.Chunk{Blob: bundleSHA256})
	if err != nil {
		return nil, err
	}
	terms, err := gate.ReadTerms(stored)
	if err != nil {
		return nil, err
	}
	const unpackedOverPacked = 4
	s.terms.Add(bundleSHA256, terms, unpackedOverPacked*int64(len(stored)))
	return terms, nil
}
