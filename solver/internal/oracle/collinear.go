package oracle

import (
	"context"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailopt/tailopt/internal/libhighs"
	"github.com/tailopt/tailopt/solver"
)

// What a combination of instruments pays, as a share of the size of its terms, says
// how nearly they repeat one another.
const (
	// exactRepeat is what the rounding of doubles leaves of an identity.
	exactRepeat = 1e-13
	// paysNothing is where a bound need no longer allow for a combination. The solver
	// documents 1e-12, by a measure of its own.
	paysNothing = 1e-11
	nearRepeat  = 1e-5
	// storage is the relative distance between neighbouring doubles.
	storage = 0x1p-52
)

// combination is a column less its projection on the earlier ones.
type combination struct {
	// weights has a coefficient for each column up to its own, which is 1.
	weights []float64
	// length is the norm of what it pays, and terms is Σ |weight| × the column's size.
	length, terms float64
}

// orthogonalise is the modified Gram–Schmidt method, which overwrites the columns. It
// works on them rather than on their Gram matrix, so it resolves shares down to 1e-15.
// A combination that pays at most a negligible share is not projected on.
func orthogonalise(columns [][]float64, sizes []float64, negligible float64) []combination {
	all := make([]combination, len(columns))
	var basis []int
	for j, column := range columns {
		c := combination{weights: make([]float64, j+1)}
		c.weights[j] = 1
		for _, k := range basis {
			share := floats.Dot(columns[k], column) / (all[k].length * all[k].length)
			floats.AddScaled(column, -share, columns[k])
			floats.AddScaled(c.weights[:k+1], -share, all[k].weights)
		}
		c.length = math.Sqrt(floats.Dot(column, column))
		for k, weight := range c.weights {
			c.terms += math.Abs(weight) * sizes[k]
		}
		if all[j] = c; c.length > negligible*c.terms {
			basis = append(basis, j)
		}
	}
	return all
}

// centred returns some columns on at most so many evenly spaced rows of positive
// probability, less their means there, and scaled so that a norm is a root mean square.
// The sizes are those before centring.
func (c Case) centred(which []int, most int) (columns [][]float64, sizes []float64) {
	var rows [][]float64
	for i, row := range c.Rows {
		if c.Probabilities == nil || c.Probabilities[i] > 0 {
			rows = append(rows, row)
		}
	}
	n := min(len(rows), most)
	for _, j := range which {
		column := make([]float64, n)
		for i := range column {
			column[i] = rows[i*len(rows)/n][j]
		}
		scale := 1 / math.Sqrt(float64(n))
		sizes = append(sizes, scale*floats.Norm(column, 2))
		floats.AddConst(-total(column).float()/float64(n), column)
		floats.Scale(scale, column)
		columns = append(columns, column)
	}
	return columns, sizes
}

// enoughRows is how many rows show how so many columns repeat one another.
func enoughRows(columns int) int { return max(500, 2*columns) }

// WellConditioned classes the case by its data alone. It is ill-conditioned if, among all
// columns or the traded ones, one is a combination of earlier ones and a constant, to between 1e-13 and
// 1e-5 of the size of the terms: nearly a repeat, but not exactly. A long case is judged
// on evenly spaced rows: 500, or twice as many as it has columns.
func (c Case) WellConditioned() bool {
	all := make([]int, len(c.Names))
	for j := range all {
		all[j] = j
	}
	// On few distinct rows, a fixed column can turn a near repeat of traded ones into an exact one.
	return !slices.ContainsFunc([][]int{all, c.traded()}, func(which []int) bool {
		columns, sizes := c.centred(which, enoughRows(len(all)))
		return slices.ContainsFunc(orthogonalise(columns, sizes, exactRepeat), func(c combination) bool {
			return c.length > exactRepeat*c.terms && c.length < nearRepeat*c.terms
		})
	})
}

// drift is the most that residual slopes in unbounded positions can take off a bound,
// by a trade away from x that changes the spread of the gains, and their mean, each by as
// much as that of x or the problem's natural gain.
//
// A box on the positions would not do. Where instruments repeat one another to 1e-7, a
// trade of 1e7 is an ordinary change in the gains, and a slope of 1e-9 along it is worth
// 1%. In the norm of the gains the answer does not depend on how the instruments are
// written: it is the dual norm of the residuals. The bound is convex, so if it holds that
// far, a portfolio k times as far is better by no more than k times the drift.
//
// A sample of the rows is tried first, and stands if it gives no more than enough.
func (r *relaxation) drift(ctx context.Context, residuals map[int]float64, multipliers, x []float64, enough float64) (drift float64) {
	if len(residuals) == 0 {
		return 0
	}
	open, reach := slices.Sorted(maps.Keys(residuals)), r.spread(x)
	gains, meanScale := r.gains, reach/max(r.netGain(x), reach)
	for k, row := range r.rows {
		gains += keepIf(r.onGains(row), math.Abs(multipliers[k]))
	}
	for _, rows := range []int{enoughRows(len(open)), len(r.Rows)} {
		columns, sizes := r.centredInScopes(open, rows)
		// A trade must also keep near the limits that hold it.
		held := func(f piecewise, scale float64) {
			for k, j := range open {
				entry := scale * f.linear[j].float()
				columns[k], sizes[k] = append(columns[k], entry), math.Hypot(sizes[k], entry)
			}
		}
		for k, row := range r.rows {
			if multipliers[k] != 0 || row.upper-row.lower < inf {
				held(row.piecewise, r.gainsPerUnit(row))
			}
		}
		if r.pricesSureGains() {
			held(piecewise{linear: r.moments.mean}, meanScale)
		}
		if r.Problem.Objective != solver.MinRisk {
			held(piecewise{linear: r.returns()}, meanScale)
		}
		// Costs never cancel. A trade may spend a hundredth of its reach on those in the
		// objective, and all of it on those that only a limit counts.
		for k, j := range open {
			pays := func(f piecewise) bool { return f.cost != 0 || j < len(f.desks) && f.desks[j] != 0 }
			rate := r.columns[j].rate * max(keepIf(pays(r.objective), 100.0), keepIf(slices.ContainsFunc(r.rows, func(row row) bool { return pays(row.piecewise) }), 1.0))
			if rate > 0 {
				for other := range columns {
					columns[other] = append(columns[other], keepIf(other == k, rate))
				}
			}
		}
		ordinary, repeats := descents(orthogonalise(columns, sizes, paysNothing), open, residuals, reach)
		if drift = ordinary.gain() + repeats.beyondNoise(gains).gain(); drift > enough && len(repeats) > 0 {
			drift = min(drift, ordinary.gain()+r.gainWithinBounds(ctx, repeats.beyondNoise(gains), ordinary, open, sizes, x))
			// Bounds also stop what is ordinary only by the leverage of a near repeat. The slopes
			// then stay as they are, since those of the descents that they stop must cancel.
			leveraged := func(d descent) bool { return mostLeverage*d.length < d.terms }
			for _, d := range ordinary {
				if leveraged(d) {
					repeats = append(repeats, d)
				}
			}
			ordinary = slices.DeleteFunc(ordinary, leveraged)
			drift = min(drift, ordinary.gain()+r.gainWithinBounds(ctx, repeats, ordinary, open, sizes, x))
		}
		if drift <= enough || rows >= len(r.Rows) {
			break
		}
	}
	return drift
}

// descent is a combination with its residual slope, and the most of it that is traded.
type descent struct {
	combination
	slope, amount float64
}

type orthogonalDescents []descent

// descents returns the orthogonal combinations, in amounts that each pay a norm of reach,
// with the near repeats apart. One that pays nothing is followed only until its terms
// reach mostLeverage times that.
func descents(combinations []combination, open []int, residuals map[int]float64, reach float64) (ordinary, repeats orthogonalDescents) {
	for _, c := range combinations {
		d := descent{combination: c, amount: reach * mostLeverage / c.terms}
		if c.length > paysNothing*c.terms {
			d.amount = reach / c.length
		}
		for k, weight := range c.weights {
			d.slope += weight * residuals[open[k]]
		}
		if c.length < nearRepeat*c.terms {
			repeats = append(repeats, d)
		} else {
			ordinary = append(ordinary, d)
		}
	}
	return ordinary, repeats
}

// beyondNoise returns the descents without what the noise of storing decimals in binary can
// give to a slope that counts the gains so many times. That is not in the data as saved.
func (all orthogonalDescents) beyondNoise(gains float64) orthogonalDescents {
	out := slices.Clone(all)
	for k, d := range out {
		out[k].slope = math.Copysign(max(math.Abs(d.slope)-gains*storage*d.terms, 0), d.slope)
	}
	return out
}

// gain is the dual norm of the slopes: the most that one trade of them all can gain.
func (all orthogonalDescents) gain() (norm float64) {
	for _, d := range all {
		if d.slope != 0 {
			norm = math.Hypot(norm, d.slope*d.amount)
		}
	}
	return norm
}

// fence is a linear function of a trade in the open positions, with the room that it has.
type fence struct {
	slopes   []float64
	down, up float64
}

// fences returns, in units of a gain, those of each open position's bounds and of each
// limit's tangent at x. A limit has all the room that the other positions can make for it.
func (r *relaxation) fences(open []int, sizes, x []float64) (fences []fence) {
	columns := r.Case.columns() // with the far bounds, which the relaxation may have dropped
	for k, j := range open {
		f := fence{make([]float64, len(open)), sizes[k] * (columns[j].lower - x[j]), sizes[k] * (columns[j].upper - x[j])}
		if f.slopes[k] = sizes[k]; sizes[k] > 0 {
			fences = append(fences, f)
		}
	}
	for _, row := range r.rows {
		value, scale := r.valueAt(row.piecewise, x), r.gainsPerUnit(row)
		f := fence{make([]float64, len(open)), scale * min(row.lower-value, 0), scale * max(row.upper-value, 0)}
		for j, c := range r.columns {
			slope := scale * r.slope(row.piecewise, j, x[j])
			if k, isOpen := slices.BinarySearch(open, j); isOpen {
				f.slopes[k] = slope
			} else if slope != 0 {
				f.down -= max(slope*(c.lower-x[j]), slope*(c.upper-x[j]))
				f.up -= min(slope*(c.lower-x[j]), slope*(c.upper-x[j]))
			}
		}
		fences = append(fences, f)
	}
	return fences
}

// gainWithinBounds is the most that near repeats can gain while they keep to every fence,
// with all the help that the ordinary combinations can give. Where every leg is long
// only, say, that is very little. It is infinite if HiGHS cannot tell.
func (r *relaxation) gainWithinBounds(ctx context.Context, repeats, ordinary orthogonalDescents, open []int, sizes, x []float64) float64 {
	unit, steepest, fences := r.netGain(x), 0.0, r.fences(open, sizes, x)
	model := libhighs.NewModel(libhighs.ByColumn)
	for _, f := range fences {
		help := 0.0
		for _, d := range ordinary {
			if slope := dot(d.weights, f.slopes).float(); slope != 0 {
				help += d.amount * math.Abs(slope)
			}
		}
		model.AddRow((f.down-help)/unit, (f.up+help)/unit)
	}
	for _, d := range repeats {
		steepest = max(steepest, math.Abs(d.slope/d.terms))
	}
	for _, d := range repeats {
		model.AddColumn(d.slope/d.terms/steepest, -d.amount*d.terms/unit, d.amount*d.terms/unit)
		for k, f := range fences {
			model.Put(k, dot(d.weights, f.slopes).float()/d.terms)
		}
	}
	session, err := libhighs.Open(model)
	if err != nil {
		return inf
	}
	defer session.Close()
	found, err := persist(ctx, session)
	if err != nil || found.Status != libhighs.Optimal {
		return inf
	}
	gain := 0.0
	for i, d := range repeats {
		gain -= d.slope / d.terms * found.Columns[i] * unit
	}
	return gain
}

// onGains reports that a row limits a risk or the return.
func (r *relaxation) onGains(row row) bool {
	_, risk := r.risks()[row.name]
	return risk || row.name == "min_return"
}

// gainsPerUnit converts a row's value to a gain.
func (r *relaxation) gainsPerUnit(row row) float64 {
	if r.onGains(row) {
		return 1
	}
	return r.Unit / r.steepest(row.piecewise)
}

// pricesSureGains reports whether a gain that is the same in every scenario changes a risk.
func (r *relaxation) pricesSureGains() bool {
	for _, risk := range r.risks() {
		if !isDeviation(risk) {
			return true
		}
	}
	return false
}
