package search

import (
	"context"
	"errors"

	"github.com/tailopt/tailopt/solver/internal/bound"
	"github.com/tailopt/tailopt/solver/internal/master"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/newton"
	"github.com/tailopt/tailopt/solver/internal/partition"
	"github.com/tailopt/tailopt/solver/internal/trace"
)

const (
	// A probe ends once it has a cell for every probeShare variables that may move.
	probeShare = 3
	// It goes on regardless from a relative gap of probeGap, since few masters are then left.
	probeGap = 1e-3
	// A master of all scenarios is worth a round for every sideEach of its shorter side, and
	// none unless that is at least leastSide.
	sideEach, leastSide = 128, 64
)

// probeRounds returns how many rounds of splitting cost about a tenth of what would follow them.
func probeRounds(m *model.Model) (rounds int64) {
	width, rows := int64(m.Width()), int64(m.Data.Rows())
	switch objective := m.Objective.Minimised(); {
	case width < leastSide || len(m.Terms()) == 0 || objective.Deviation.Squared():
	case newton.Pays(m):
		if width >= manyActive && newton.Suits(m) {
			rounds = width * width * width / (2 * max(m.Data.Bytes()/valueBytes, 1))
		}
	case !fullIsDear(m) && 2*rows >= max(width, 2*leastSide): // a wider one is quick by pivots
		if rounds = min(rows, width) / sideEach; objective.Deviation == nil {
			rounds++ // the limits on risk may not bind at all
		} else if rounds < 2 {
			return 0
		}
	}
	return rounds
}

// probe splits cells for a while, where Newton's method or a master of all scenarios would be
// dear. Those cost the cube of all the positions that may move, and splitting that of those
// which end off their bounds and kinks. They are often very few.
func (s *search) probe(ctx context.Context, start newton.Start) error {
	m, b, width := s.model, s.bounds, s.model.Width()
	if _, ratio := m.Objective.(model.Ratio); ratio || s.Method != Band || start.Warmth != newton.Cold {
		return nil
	}
	rounds := probeRounds(m)
	if rounds == 0 || !m.Boxed() {
		return nil
	}
	trace.Mark(ctx, trace.Probe)
	here := s.Try(m.Clamp(start.Positions))
	s.refiner, s.partitions = partition.Splitting{}, halves(m, here)
	s.at.MoveTo(m, here)
	err := s.loop(ctx, func() bool {
		rounds--
		return (rounds < 0 || probeShare*s.partitions.Size() > width) && !b.Within(b.Lower, b.Upper, bound.Gap{Relative: probeGap})
	})
	if err != nil && !errors.Is(err, bound.ErrImprecise) || b.Done() {
		return err
	}
	s.partitions.Release()
	s.at, s.failures, s.fallback = master.Place{}, 0, b.Best
	return nil
}

// halves returns partitions whose cells are the two sides of each threshold at a portfolio.
func halves(m *model.Model, p *model.Portfolio) partition.Set {
	set := make(partition.Set)
	for _, t := range m.Terms() {
		set[t.Part] = partition.Coarsest(t.Data)
		partition.Splitting{}.Refine(set[t.Part], master.TrueCut(p, t), 0)
	}
	return set
}
