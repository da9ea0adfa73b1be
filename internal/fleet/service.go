package fleet

import (
	"context"
	"database/sql"
	"errors"
	"log/slog"
	"time"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/report"
)

// Service is an engine's side of the questions.
type Service interface {
	// Index opens nothing yet.
	Index(Database, IndexOptions) Index
	Rejudge(context.Context, Rejudging) (Changes, error)
	CheckStore(context.Context, Progress) (Check, error)

	Reader
	// EvidenceIDs names all that was published about an artifact, and reads none of it.
	EvidenceIDs(context.Context, attest.Artifact) ([]string, error)

	// These three let a client make a dry run of its own. A key is a store's, and must belong to the artifact.
	Verifier() Verifier
	ListObjects(ctx context.Context, a attest.Artifact, folder string, limit int) ([]string, error)
	GetObject(ctx context.Context, a attest.Artifact, key string) ([]byte, error)
}

// Progress is told how far long work has come. It may be nil.
type Progress func(done, total int)

// Tell calls it, unless it is nil.
func (p Progress) Tell(done, total int) {
	if p != nil {
		p(done, total)
	}
}

// ErrUnavailable is for a question that the index cannot answer now.
var ErrUnavailable = errors.New("the index cannot answer")

// Index answers from a database, which it brings up to date with the store first.
type Index interface {
	Search(context.Context, Search, Asker) (Answer[Artifact], error)
	Verdicts(context.Context, History, Asker) (Answer[Outline], error)
	// Survey lists every artifact of a package, or of all if that is zero, on one page.
	Survey(context.Context, attest.Package, Asker) (Answer[Status], error)
	Days(ctx context.Context, last time.Time, count int, _ Asker) (Answer[Day], error)
	// Suggest takes the search's Text for something inside an artifact. Its other fields narrow each suggestion.
	Suggest(context.Context, Search, Asker) (Answer[Suggestion], error)
	// Follow keeps it up to date in the background, until Close. A question then waits only briefly.
	Follow()
	// Rebuild returns how many artifacts there are.
	Rebuild(context.Context) (int, error)
	Close()
}

// IndexOptions may be zero.
type IndexOptions struct {
	Logger   *slog.Logger
	Progress Progress
	// Recheck is how often Follow compares the whole store, for what came with no note of the change. The default is an hour.
	Recheck time.Duration
	// Below these numbers of artifacts, Follow does that for every question, and for one that comes after a pause.
	SmallStore, MiddlingStore int
}

// Database is where an index lives.
type Database interface {
	Open(context.Context) (*sql.DB, error)
	IsPostgres() bool
	// IsDamaged reports whether only starting again can mend an error.
	IsDamaged(error) bool
	// Discard removes what dropping the tables would not.
	Discard() error
}

// ErrOtherPolicies comes after the name of an artifact.
var ErrOtherPolicies = errors.New("was last judged by other policies")

// Rejudging asks for each artifact that has a verdict at a gate to be judged again.
type Rejudging struct {
	Gate, Purl         string
	Latest, OnlyPasses bool
	// SamePolicies refuses to judge anything, with ErrOtherPolicies, if a verdict was given under other policies.
	SamePolicies bool
	// Among, unless it is nil, holds the only artifacts to look at, so that the store need not be listed.
	Among []attest.Artifact
	// Judge gets the version and the repositories of the newest verdict. So many Workers call it at once.
	Judge    func(ctx context.Context, a attest.Artifact, repositories []string) (report.Verdict, error)
	Workers  int
	Progress Progress
}

// Verifier is all that a verdict depends on, other than the policies and the store's objects.
type Verifier struct {
	// Keys and RetiredKeys are public, in PEM.
	Keys        []string `json:"keys"`
	RetiredKeys []string `json:"retiredKeys"`
	BaseURL     string   `json:"baseUrl"`
	ID          string   `json:"verifierId"`
	Store       string   `json:"store"`
	Registries  []string `json:"registries"`
}

// RegistryFolder is the folder under which ListObjects and GetObject give what a registry holds.
func RegistryFolder(name string) string { return "registries/" + name + "/" }

// HeaderAbsent marks the reply for an object that does not exist, since a 404 could be a proxy's.
const HeaderAbsent = "Provgate-Absent"

type artifactKey struct{}

// WithArtifact marks the calls that are made to a store for one artifact's sake.
func WithArtifact(ctx context.Context, a attest.Artifact) context.Context {
	return context.WithValue(ctx, artifactKey{}, a)
}

// ArtifactOf returns that artifact, or the zero value.
func ArtifactOf(ctx context.Context) attest.Artifact {
	a, _ := ctx.Value(artifactKey{}).(attest.Artifact)
	return a
}
