package index

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/internal/formats"
	"github.com/provgate/provgate/engine/internal/gate"
	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/engine/internal/support/heap"
	"github.com/provgate/provgate/engine/internal/verdict"
	"github.com/provgate/provgate/engine/store"
	"github.com/provgate/provgate/internal/fleet"
)

// update brings one artifact's rows up to date with its folder.
type update struct {
	// The row keeps the revision that it had before the folder was listed.
	artifactRow
	holdings ledger.Holdings
	// known holds the names of the records that the index has read.
	known map[string]bool
	// stored is that of the connection which is to save the update.
	stored *storedMentions

	// startsOver drops all that the index has of the artifact, and isGone the artifact too.
	startsOver, isGone bool
	documents          []string
	mentions           []mention
	// verdicts is by the summary's name.
	verdicts map[string]fleet.Outline
	// failure is the first record's that could not be read.
	failure error
}

func stampOf(h ledger.Holdings) string {
	var names strings.Builder
	for _, ref := range h.All() {
		names.WriteString(ref.Below() + "\n")
	}
	if names.Len() == 0 {
		return ""
	}
	return ledger.SHA256([]byte(names.String()))[:32]
}

func (u *update) isNew(ref ledger.Ref) bool { return !u.known[ref.Below()] }

// mustStartOver is true if a record has left the store, or if a withdrawal may bear on something new.
func (u *update) mustStartOver() bool {
	h := u.holdings
	if len(slices.DeleteFunc(h.All(), u.isNew)) < len(u.known) {
		return true
	}
	return len(h.Withdrawals) > 0 && slices.ContainsFunc(slices.Concat(h.Evidence, h.Lookups, h.Withdrawals), u.isNew)
}

// read reads the records that are new. One that cannot be read marks the artifact, and holds up no other.
func (s Source) read(ctx context.Context, u *update) {
	if u.mustStartOver() {
		u.startsOver = true
		u.known = nil
		u.artifactRow = artifactRow{id: u.id, folder: u.folder, revision: u.revision}
	}
	u.stamp = stampOf(u.holdings)
	u.hasWithdrawals = len(u.holdings.Withdrawals) > 0
	a, err := s.Ledger.ArtifactAt(ctx, u.folder)
	u.isGone = u.stamp == "" || errors.Is(err, store.ErrNotFound)
	if u.isGone {
		return
	}
	u.failure = err
	if err == nil {
		u.fullName = a.Package.FullName()
		u.digest = a.Digest.String()
		s.readDocuments(ctx, a, u)
		s.readVerdicts(ctx, a, u)
	}
	u.unread = u.failure != nil
}

func (s Source) readVerdicts(ctx context.Context, a attest.Artifact, u *update) {
	u.verdicts = map[string]fleet.Outline{}
	for _, summary := range slices.Concat(u.holdings.Gates...) {
		if !u.isNew(summary) {
			continue
		}
		outline, err := s.readOutline(ctx, a, summary)
		u.failure = cmp.Or(u.failure, err)
		if err == nil {
			u.verdicts[summary.Below()] = outline
			u.addVersion(outline.Summary.Artifact.Version, outline.Time)
		}
	}
}

func (s Source) readOutline(ctx context.Context, a attest.Artifact, summary ledger.Ref) (fleet.Outline, error) {
	if outline, ok := s.Recent.takeVerdict(summary); ok {
		return outline, nil
	}
	stored, err := verdict.ReadOutline(ctx, s.Ledger, a, summary)
	return stored.Outline, err
}

func (s Source) readDocuments(ctx context.Context, a attest.Artifact, u *update) {
	withdrawn := s.readWithdrawals(ctx, a, u)
	shipped := map[string]bool{}
	for i, ref := range slices.Concat(u.holdings.Evidence, u.holdings.Lookups) {
		if !u.isNew(ref) {
			continue
		}
		d, err := s.readDocument(ctx, a, ref, u.stored, len(withdrawn) > 0)
		u.failure = cmp.Or(u.failure, err)
		if err != nil {
			continue
		}
		u.documents = append(u.documents, ref.Below())
		u.addVersion(d.version, d.receivedAt)
		isLookup := i >= len(u.holdings.Evidence)
		if _, isWithdrawn := withdrawn[d.predicateKey]; isWithdrawn || !isLookup && !evidence.IsEvidence(d.predicateType) {
			continue
		}
		u.hasSBOM = u.hasSBOM || d.isSBOM
		u.hasReport = u.hasReport || d.isReport
		if len(withdrawn) > 0 {
			d.mentions = onlyShipped(d.mentions, isLookup, shipped)
		}
		u.mentions = append(u.mentions, d.mentions...)
	}
}

// onlyShipped drops what was looked up for a withdrawn SBOM. It takes the SBOMs first, and adds their purls to shipped.
func onlyShipped(mentions []mention, isLookup bool, shipped map[string]bool) []mention {
	return slices.DeleteFunc(mentions, func(m mention) bool {
		if m.content.Kind == evidence.MentionPackage {
			shipped[m.content.Label] = true
		}
		// A finding's Version is its package's purl.
		return isLookup && !shipped[m.content.Version]
	})
}

// readWithdrawals returns those in force, if anything that they bear on is to be read.
func (s Source) readWithdrawals(ctx context.Context, a attest.Artifact, u *update) map[string]gate.InForce {
	if !u.startsOver || len(u.holdings.Withdrawals) == 0 {
		return nil
	}
	withdrawals, err := s.Collector.Withdrawals(ctx, a)
	var inForce map[string]gate.InForce
	if err == nil {
		// Any undo counts, so that the index does not depend on the keys of whoever fills it.
		for i := range withdrawals {
			withdrawals[i].Trusted = true
		}
		inForce, err = gate.WithdrawalsInForce(ctx, withdrawals, s.TimeLimit)
	}
	u.failure = cmp.Or(u.failure, err)
	if err == nil {
		for _, ref := range u.holdings.Withdrawals {
			u.documents = append(u.documents, ref.Below())
		}
	}
	return inForce
}

// document is what the index takes from a record.
type document struct {
	version                     string
	receivedAt                  time.Time
	predicateType, predicateKey string
	isSBOM, isReport            bool
	mentions                    []mention
}

// readDocument gives the predicate's key, and every mention's content, only if it must be whole.
func (s Source) readDocument(ctx context.Context, a attest.Artifact, ref ledger.Ref, stored *storedMentions, whole bool) (
	d document, err error,
) {
	d, isParsed := s.Recent.take(a, ref.Name(), stored)
	if whole {
		d, err = fetchDocument(ctx, a, ref, new(storedMentions), true)
	} else if !isParsed {
		d, err = fetchDocument(ctx, a, ref, stored, false)
	}
	// No scan is to be blamed for the mentions, which are held until they are saved.
	const textPerMention = 100
	heap.Expect(ctx, int64(len(d.mentions))*textPerMention)
	return d, err
}

func fetchDocument(ctx context.Context, a attest.Artifact, ref ledger.Ref, stored *storedMentions, needsKey bool) (document, error) {
	body, err := ref.Read(ctx)
	if err != nil {
		return document{}, err
	}
	parsing, end := heap.Apart(ctx)
	defer end()
	heap.Expect(parsing, int64(len(body)))
	d, err := parseDocument(a, body, stored, needsKey)
	if err != nil {
		err = ref.Unreadable(err)
	}
	return d, err
}

func parseDocument(a attest.Artifact, body []byte, stored *storedMentions, needsKey bool) (document, error) {
	record, err := ledger.DecodeRecord(body)
	if err != nil {
		return document{}, err
	}
	if a, err = attest.ParseArtifact(record.Artifact, a.Digest); err != nil {
		return document{}, err
	}
	attestation, err := evidence.Open(record, a.Digest)
	if err != nil {
		return document{}, err
	}
	statement := attestation.Statement
	d := documentOf(a, statement.PredicateType, formats.Read(statement.PredicateType, statement.Predicate), stored)
	d.receivedAt = record.ReceivedAt
	if needsKey {
		d.predicateKey = evidence.PredicateKey(statement.PredicateType, evidence.Fingerprint(statement.Predicate))
	}
	return d, nil
}

func documentOf(a attest.Artifact, predicateType string, reading formats.Reading, stored *storedMentions) document {
	return document{
		version:       a.Version,
		predicateType: predicateType,
		isSBOM:        evidence.IsSBOM(reading),
		isReport:      reading.Findings != nil,
		mentions:      stored.list(evidence.Mentions(reading, a), len(reading.Packages)+len(reading.Licenses)),
	}
}
