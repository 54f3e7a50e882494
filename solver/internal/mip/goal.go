package mip

import (
	"fmt"
	"math"

	"github.com/tailopt/tailopt/solver/internal/bound"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
)

// looseGap is the widest gap to which a master is solved while its partitions are coarse.
const looseGap = 0.01

// goal is what a mixed-integer master minimises, and how exactly.
type goal struct {
	model *model.Model
	gap   bound.Gap
	// slack is the elastic slack of the best portfolio.
	slack float64
	// proves turns a bound on the master into one on the branching's model, and check
	// returns any outcome that it shows.
	proves func(least float64) float64
	check  func(least float64) error
}

func (b *branching) goal(m *model.Model, exact bool) goal {
	bounds := b.bounds
	g := goal{model: m, gap: bounds.Gap.Times(0.25), proves: func(least float64) float64 { return least }, check: func(float64) error { return nil }}
	switch objective := m.Objective.(type) {
	case model.Ratio:
		return b.ratioGoal(g, objective)
	case model.Elastic:
		g.slack = bounds.Upper
	case model.Direct:
	default:
		panic(fmt.Sprintf("mip: no goal for the objective %T", objective))
	}
	if !exact {
		loose := looseGap
		if open := (bounds.Upper - bounds.Lower) / max(math.Abs(bounds.Upper), math.Abs(bounds.Lower)); open < 8*loose {
			loose = open / 8
		}
		g.gap.Relative = max(g.gap.Relative, loose)
	}
	return g
}

// ratioGoal makes a ratio linear. It is at least ρ if risk − ρ × excess cannot be
// negative, and that is tested for the ρ that would close the gap. Before any
// portfolio is known, the goal is the highest excess return.
func (b *branching) ratioGoal(g goal, objective model.Ratio) goal {
	m, bounds, nothing := g.model, b.bounds, math.Inf(-1)
	if bounds.Best == nil {
		g.model, g.gap = m.Minimising(objective.Excess.Times(-1)), bound.Gap{Relative: looseGap}
		g.proves = func(float64) float64 { return nothing }
		g.check = func(least float64) error {
			if bounds.Best == nil && -least <= tolerance.FeasibilityFloor*m.Size.Loss {
				return bound.ErrNoExcess
			}
			return nil
		}
		return g
	}
	ratio := 1 / bounds.Upper
	trial := 1 / (ratio + max(bounds.Gap.Absolute, bounds.Gap.Relative*ratio)/2)
	risk, _ := objective.Risk.At(bounds.Best)
	noise := tolerance.EasedSimplex * risk
	g.model, g.gap = m.Minimising(objective.Below(trial)), bound.Gap{Relative: 0.1, Absolute: noise / 10}
	g.proves = func(least float64) float64 {
		if least >= -noise {
			return trial
		}
		return nothing
	}
	return g
}
