package bundle

import (
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/solver/internal/model"
)

// geometric is the negative of the geometric mean of the positions under risk budgets.
// Its tangent at any positive positions is a cut, by the inequality of the means.
type geometric struct {
	budgets model.Budgets
	// usual holds positive positions, for where a centre has none.
	usual []float64
}

func (g geometric) value(p *model.Portfolio) float64 { return -g.budgets.Mean(p.Positions) }

// positive returns a portfolio's positions, none far below the centre's. At zero there is no tangent.
func (g geometric) positive(p, centre *model.Portfolio) []float64 {
	const deepest = 100
	positions := slices.Clone(p.Positions)
	for j, held := range centre.Positions {
		if held <= 0 {
			held = g.usual[j]
		}
		positions[j] = max(positions[j], held/deepest)
	}
	return positions
}

// tangent returns the mean of positive positions, and the slopes of its logarithm.
func (g geometric) tangent(positions []float64) (mean float64, slopes []float64) {
	slopes = make([]float64, len(positions))
	for j, share := range g.budgets {
		if share > 0 {
			slopes[j] = share / positions[j]
		}
	}
	return g.budgets.Mean(positions), slopes
}

func (g geometric) cut(p, centre *model.Portfolio, _ int) *Cut {
	mean, slopes := g.tangent(g.positive(p, centre))
	c := &Cut{Plane: make([]float64, len(slopes)+Extra), at: p}
	kernel.Axpy(c.Plane[:len(slopes)], -mean, slopes)
	return c
}

func (g geometric) metric(p *model.Portfolio, _ Trust) []Multiple {
	return []Multiple{{1, g.straight(p)}}
}

func (g geometric) straight(p *model.Portfolio) []float64 {
	mean, slopes := g.tangent(g.positive(p, p))
	n := len(slopes)
	hessian := make([]float64, n*n)
	for j, slope := range slopes {
		if kernel.Axpy(hessian[j*n:][:n], -mean*slope, slopes); slope > 0 {
			hessian[j*(n+1)] += mean * slope * slope / g.budgets[j]
		}
	}
	return hessian
}
