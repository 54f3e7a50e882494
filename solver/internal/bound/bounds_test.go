package bound_test

import (
	"math"
	"testing"

	"github.com/tailopt/tailopt/solver/internal/bound"
	"github.com/tailopt/tailopt/solver/internal/measure"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/modeltest"
)

// hedged returns bounds on a model whose worst case at x is 1 + |x|.
func hedged() (b *bound.Bounds, at func(x float64) *model.Portfolio) {
	m := modeltest.LeastRisk(modeltest.Data([]float64{-1, 1}, []float64{-1, -1}), measure.WorstCase{}, 0, modeltest.Hedge)
	return bound.New(m, bound.DefaultGap(m)), func(x float64) *model.Portfolio { return m.Evaluate([]float64{1, x}) }
}

func TestBoundsOnlyTighten(t *testing.T) {
	b, at := hedged()
	b.Offer(at(2))
	b.Offer(at(3))
	if b.Raise(0.5); b.Raise(0.25) || b.Raise(math.NaN()) || b.Lower != 0.5 || b.Upper != 3 || b.Closed() {
		t.Errorf("got [%v, %v]", b.Lower, b.Upper)
	}
}

func TestABoundThatAPortfolioRefutesIsWithdrawn(t *testing.T) {
	b, at := hedged()
	b.Raise(1.001)
	if b.Offer(at(0)); !b.Withdraw() || !math.IsInf(b.Lower, -1) || b.Upper != 1 {
		t.Errorf("got [%v, %v]", b.Lower, b.Upper)
	}
}

func TestOnlyATiedPortfolioIsPreferred(t *testing.T) {
	b, at := hedged()
	b.Offer(at(0))
	b.Raise(1)
	_, ceiling := b.Interim()
	if b.Prefer(at(1e-8)) || !b.Prefer(at(5e-10)) || b.Prefer(at(1.4e-9)) || b.Upper > ceiling || !b.Closed() {
		t.Errorf("got [%v, %v] under the ceiling %v", b.Lower, b.Upper, ceiling)
	}
}

func TestTheFinalBoundsHoldAPortfolioThatIsATraceBelowTheProof(t *testing.T) {
	b, at := hedged()
	b.Raise(1 + 1e-8)
	floor, _ := b.Interim()
	b.Offer(at(0))
	if least, most := b.Final(); b.Withdraw() || least != 1 || most != 1 || floor > least {
		t.Errorf("got [%v, %v] after a streamed lower bound of %v", least, most, floor)
	}
}

func TestALaterBoundThatAPortfolioRefutesIsWithdrawn(t *testing.T) {
	b, at := hedged()
	b.Offer(at(0))
	if b.Raise(1.001); !b.Withdraw() || !math.IsInf(b.Lower, -1) || b.Upper != 1 {
		t.Errorf("got [%v, %v]", b.Lower, b.Upper)
	}
}
