package gate

import (
	"context"
	"sync"
	"time"

	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/internal/opa/bundle"
	"github.com/provgate/provgate/engine/internal/opa/eval"
	"github.com/provgate/provgate/internal/jsonx"
)

// These belong to no gate, so one of each serves the process.
var (
	standingProgram    = sync.OnceValues(func() (*eval.Program, error) { return programOf(bundle.StandingQuery) })
	withdrawalsProgram = sync.OnceValues(func() (*eval.Program, error) { return programOf(bundle.WithdrawalsQuery) })
)

func programOf(query string) (*eval.Program, error) {
	b, err := bundle.ForStanding()
	return eval.New(b, query), err
}

// Question is the input of data.provgate.standing.answer.
type Question struct {
	Asked struct {
		// Gate is in lower case.
		Gate    string        `json:"gate"`
		MaxAge  bundle.MaxAge `json:"maxAge,omitzero"`
		Current bool          `json:"current"`
	} `json:"question"`
	Now         string                `json:"now"`
	Withdrawals []evidence.Withdrawal `json:"withdrawals"`
	Standing    jsonx.Value           `json:"standing"`
}

// Answer says whether a pass stands. The engine's Standing documents the fields.
type Answer struct {
	Stands       bool       `json:"stands"`
	Current      *bool      `json:"current"`
	Result       *string    `json:"result"`
	Reasons      []string   `json:"reasons"`
	SummaryURI   *string    `json:"summaryUri"`
	TimeVerified *time.Time `json:"timeVerified"`
	ValidUntil   *time.Time `json:"validUntil"`
}

// Ask evaluates the Rego that a chain of gates does.
func Ask(ctx context.Context, q Question, limit time.Duration) (Answer, error) {
	return queryWith[Answer](ctx, standingProgram, q, limit)
}

// InForce is a withdrawal that has not been undone.
type InForce struct {
	URI    string `json:"withdrawalUri"`
	By     string `json:"by"`
	Reason string `json:"reason"`
}

// WithdrawalsInForce returns them by the key of their target.
func WithdrawalsInForce(
	ctx context.Context,
	withdrawals []evidence.Withdrawal,
	limit time.Duration,
) (map[string]InForce, error) {
	if len(withdrawals) == 0 {
		return nil, nil
	}
	input := map[string][]evidence.Withdrawal{"withdrawals": withdrawals}
	return queryWith[map[string]InForce](ctx, withdrawalsProgram, input, limit)
}
