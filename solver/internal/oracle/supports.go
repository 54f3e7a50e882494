package oracle

import (
	"maps"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailopt/tailopt/internal/libhighs"
	"github.com/tailopt/tailopt/solver"
)

// mostRows is the most scenarios that get a row each. The full program of many
// more takes seconds, too long for thousands of cases. There a risk is a column
// kept above its supporting planes, the expected losses under its envelope, which
// are added as they are missed (Künzi-Bay and Mayer 2006). They are finitely many,
// so the answer is as exact.
const mostRows = 400

// supported is a column that stands for a risk, before costs and deviation.
type supported struct {
	column int
	risk   solver.Risk
	// Case is as the risk sees it. A raw measure has shift added to each loss.
	Case
	shift sum
}

// addSupports adds the planes that a point or a ray falls below.
// It returns, for each column that did, by how much.
func (t *textbook) addSupports(session *libhighs.Session, columns []float64) (shortfalls sum) {
	shortfalls = sum{}
	const magnified = 100 // to stand clear of HiGHS's absolute tolerances
	for _, s := range t.supported {
		benchmark := t.vector(s.risk.Benchmark)
		active := floats.AddScaledTo(make([]float64, len(benchmark)), columns[:len(benchmark)], -columns[t.one], benchmark)
		losses, shift := make([]float64, len(t.Rows)), s.shift.at(columns)
		for i, row := range s.Rows {
			losses[i] = shift - floats.Dot(row, active)
		}
		weights := measureOf(s.risk).worst(s.risk, losses, s.moments.p)
		if s.shift == nil {
			floats.Scale(1/floats.SumCompensated(weights), weights)
		}
		gains := make([]float64, len(active))
		for i, weight := range weights {
			floats.AddScaled(gains, weight, s.Rows[i])
		}
		plane := sum{s.column: 1}.plus(-1, t.loss(gains, s.risk.Benchmark)).plus(-floats.Sum(weights), s.shift)
		shortfall := -plane.at(columns)
		if shortfall <= 3e-11*max(1, floats.Norm(active, inf)) {
			continue
		}
		var entries []float64
		indices := slices.Sorted(maps.Keys(plane))
		for _, column := range indices {
			entries = append(entries, magnified*plane[column])
		}
		session.AddRow(0, inf, indices, entries)
		shortfalls[s.column] = shortfall
	}
	return shortfalls
}

// holds reports whether a ray of the planes so far is a ray of the true risks, and
// adds the planes that it misses. A risk that is only in the objective may be
// understated, as long as the objective still falls with the true one.
func (t *textbook) holds(session *libhighs.Session, objective sum, ray []float64) bool {
	floats.Scale(1/floats.Norm(ray, inf), ray)
	shortfalls, slope := t.addSupports(session, ray), 0.0
	for column, cost := range objective {
		slope += cost * (ray[column] + shortfalls[column])
	}
	for column := range shortfalls {
		if objective[column] == 0 || slope > -1e-6 {
			return false
		}
	}
	return true
}
