package lp

import (
	"math"
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

// Frame places a program's variables: z = Origin + Scale × v, where v is
// expected to be of order one at the optimum. A poor frame costs time and
// accuracy, never validity.
type Frame struct {
	Origin, Scale []float64
	// Radius, if positive, keeps each v that near to zero. The bound that is
	// proved takes no account of it.
	Radius float64
	// Metric, if not nil, draws z toward the origin, or toward another point if that is set.
	// For a ratio that point is a direction.
	Metric Metric
	Toward []float64
}

// With returns the frame with one more variable.
func (f Frame) With(origin, scale float64) Frame {
	return Frame{extend(f.Origin, origin), extend(f.Scale, scale), f.Radius, f.Metric, f.Toward}
}

// AtZero returns the frame with its origin at zero, for a program over directions.
func (f Frame) AtZero() Frame { return Frame{Origin: make([]float64, len(f.Origin)), Scale: f.Scale} }

// framed is a program in some of the variables of another, in the units of a
// frame, with its objective, rows and cells each scaled to order one.
type framed struct {
	*Program
	frame     Frame
	columns   []int     // the original index of each variable
	rowUnits  []float64 // original units for each unit of a row
	valueUnit float64   // the same for the objective
}

// inFrame restricts p to the given columns, holding the other variables at the
// frame's origin, and scales the result.
func (p *Program) inFrame(frame Frame, columns []int) *framed {
	f := p.placed(frame, columns)
	f.normalise(p)
	return f
}

// placed is inFrame with the objective and the rows left in their own units.
func (p *Program) placed(frame Frame, columns []int) *framed {
	f := &framed{
		Program: &Program{Offset: p.Offset + kernel.Dot(p.Cost, frame.Origin)},
		frame:   frame, columns: columns, rowUnits: slices.Repeat([]float64{1}, len(p.Rows)), valueUnit: 1,
	}
	f.Cost, f.Kinks = f.pick(nil, p.Cost), slices.Grow(f.Kinks, min(len(p.Kinks), len(columns)))
	f.Lower, f.Upper, f.Spans = slices.Grow(f.Lower, len(columns)), slices.Grow(f.Upper, len(columns)), slices.Grow(f.Spans, len(columns))
	for _, j := range columns {
		f.Lower = append(f.Lower, (p.Lower[j]-frame.Origin[j])/frame.Scale[j])
		f.Upper = append(f.Upper, (p.Upper[j]-frame.Origin[j])/frame.Scale[j])
		f.Spans = append(f.Spans, p.span(j)/frame.Scale[j])
	}
	if p.Quadratic() {
		f.addCurvature(p)
	}
	for _, row := range p.Rows {
		at := kernel.Dot(row.Coefficients, frame.Origin)
		f.Rows = append(f.Rows, Row{Coefficients: f.pick(nil, row.Coefficients), Lower: row.Lower - at, Upper: row.Upper - at, Binding: row.Binding})
	}
	for _, hinge := range p.Hinges {
		f.addHinge(hinge)
	}
	f.addKinks(p)
	return f
}

// addKinks places the kinks of the framed variables, and makes constants of the others.
func (f *framed) addKinks(whole *Program) {
	held := make([]vector.Sum, len(f.Rows)+1) // the objective's first
	for _, kink := range whole.Kinks {
		j := kink.Variable
		if place, working := slices.BinarySearch(f.columns, j); working {
			f.Kinks = append(f.Kinks, Kink{kink.Row, place, (kink.Centre - f.frame.Origin[j]) / f.frame.Scale[j], kink.Weight * f.frame.Scale[j]})
		} else {
			held[kink.Row-InObjective].Add(1, kink.At(f.frame.Origin))
		}
	}
	f.Offset += held[0].Value()
	for r := range f.Rows {
		f.Rows[r].Upper -= held[r-InObjective].Value()
	}
}

// pick appends to dst the coefficients of the framed variables.
func (f *framed) pick(dst, coefficients []float64) []float64 {
	dst = slices.Grow(dst, len(f.columns))
	picked, scales := dst[len(dst):][:len(f.columns)], f.frame.Scale
	for k, j := range f.columns {
		picked[k] = coefficients[j] * scales[j]
	}
	return dst[:len(dst)+len(picked)]
}

func (f *framed) addCurvature(whole *Program) {
	n, bent := len(f.frame.Origin), whole.Bend(f.frame.Origin)
	f.Offset += kernel.Dot(bent, f.frame.Origin) / 2
	kernel.Axpy(f.Cost, 1, f.pick(nil, bent))
	f.Root = slices.Grow(f.Root, len(whole.Root)/n*len(f.columns))
	for row := range slices.Chunk(whole.Root, n) {
		f.Root = f.pick(f.Root, row)
	}
	if whole.Curvature == nil {
		return
	}
	f.Curvature = make([]float64, 0, len(f.columns)*len(f.columns))
	for _, j := range f.columns {
		f.Curvature = f.pick(f.Curvature, whole.Curvature[j*n:])
		scale(f.Curvature[len(f.Curvature)-len(f.columns):], f.frame.Scale[j])
	}
}

// addHinge scales each cell to slopes of length one, and its weight to match.
func (f *framed) addHinge(hinge Hinge) {
	n, cells := len(f.frame.Origin), len(hinge.Weights)
	out := Hinge{hinge.Row, make([]float64, cells*len(f.columns)), make([]float64, cells), make([]float64, cells)}
	kernel.Blocks(cells, 512, func(_, from, to int) {
		kernel.MulVec(out.Intercepts[from:to], hinge.Slopes[from*n:], n, f.frame.Origin)
		for i := from; i < to; i++ {
			slopes := f.pick(out.Slopes[i*len(f.columns):][:0], hinge.Slopes[i*n:])
			intercept := out.Intercepts[i] + hinge.Intercepts[i]
			length := unit(math.Sqrt(kernel.Dot(slopes, slopes)), math.Abs(intercept))
			scale(slopes, 1/length)
			out.Intercepts[i] = intercept / length
			out.Weights[i] = hinge.Weights[i] * length
		}
	})
	f.Hinges = append(f.Hinges, out)
}

// normalise divides the objective and each row by its largest coefficient. One
// that has none takes its unit from the whole program, never from the user's units.
func (f *framed) normalise(whole *Program) {
	// weights has the heaviest cell of each row. A coefficient below its floor, such as a tiny
	// cost beside a mean absolute deviation, says nothing of the row's size.
	weights, floors := make(map[int]float64), make(map[int]float64)
	felt := func(row int, coefficient float64) float64 {
		if coefficient < floors[row] {
			return 0
		}
		return coefficient
	}
	for _, hinge := range f.Hinges {
		value := 0.0
		for i, weight := range hinge.Weights {
			value += weight * min(max(hinge.Intercepts[i], 0), 1)
		}
		weights[hinge.Row] = max(weights[hinge.Row], vector.Largest(hinge.Weights)/math.Sqrt(float64(len(f.columns)+1)))
		floors[hinge.Row] = max(floors[hinge.Row], tolerance.FeltBesideValue*value, tolerance.FeltBesideWeight*weights[hinge.Row])
	}
	for _, kink := range f.Kinks {
		weights[kink.Row] = max(weights[kink.Row], kink.Weight)
	}
	diagonal := make([]float64, len(f.columns))
	for row := range slices.Chunk(f.Root, max(len(diagonal), 1)) {
		for j, entry := range row {
			diagonal[j] += entry * entry
		}
	}
	f.valueUnit = unit(felt(InObjective, max(vector.Largest(f.Cost), vector.Largest(f.Curvature), vector.Largest(diagonal))), weights[InObjective], whole.size(whole.Cost, f.frame), math.Abs(f.Offset), nothing)
	f.Offset /= f.valueUnit
	scale(f.Cost, 1/f.valueUnit)
	scale(f.Curvature, 1/f.valueUnit)
	scale(f.Root, 1/math.Sqrt(f.valueUnit))
	for r := range f.Rows {
		row := &f.Rows[r]
		size := unit(felt(r, vector.Largest(row.Coefficients)), weights[r], whole.size(whole.Rows[r].Coefficients, f.frame), FiniteSize(row.Lower, row.Upper), nothing)
		f.rowUnits[r] = size
		scale(row.Coefficients, 1/size)
		row.Lower /= size
		row.Upper /= size
	}
	for _, hinge := range f.Hinges {
		scale(hinge.Weights, 1/f.unitOf(hinge.Row))
	}
	for k, kink := range f.Kinks {
		f.Kinks[k].Weight /= f.unitOf(kink.Row)
	}
}

// price gives the rows the duals of a hint, which may be nil, as guesses.
func (f *framed) price(hint *Prices) {
	for r := range f.Rows {
		if hint != nil && r < len(hint.Duals) {
			f.Rows[r].Price = max(math.Abs(hint.Duals[r])*f.rowUnits[r]/f.valueUnit, nothing)
		}
	}
}

// unitOf returns the unit of a row, or of the objective.
func (f *framed) unitOf(row int) float64 {
	if row == InObjective {
		return f.valueUnit
	}
	return f.rowUnits[row]
}

// shiftError returns what the shift to the frame's origin may have added to a bound:
// every constant of the framed program carries the rounding of that product.
func (f *framed) shiftError(whole *Program, s *Solution) float64 {
	distance := 0.0
	for _, j := range f.columns {
		distance += math.Abs(f.frame.Origin[j]) / f.frame.Scale[j]
	}
	total := distance * (1 + vector.Largest(s.Duals))
	for r, row := range whole.Rows {
		terms := 0.0
		for j, coefficient := range row.Coefficients {
			terms += math.Abs(coefficient * f.frame.Origin[j])
		}
		total += math.Abs(s.Duals[r]) * terms / f.rowUnits[r]
	}
	for _, kink := range whole.Kinks {
		total += math.Abs(s.multiplier(kink.Row)) * kink.At(f.frame.Origin) / f.unitOf(kink.Row)
	}
	return epsilon * total
}

// nothing is the unit of an objective or a row that is zero throughout.
const nothing = 1e-100

// size returns the largest term of a linear form, at a frame's origin or for a
// move of one unit.
func (p *Program) size(coefficients []float64, frame Frame) (most float64) {
	for j, c := range coefficients {
		most = max(most, math.Abs(c)*max(math.Abs(frame.Origin[j]), min(frame.Scale[j], p.Upper[j]-p.Lower[j])))
	}
	return most
}

// FiniteSize returns the larger magnitude of the sides that are finite.
func FiniteSize(lower, upper float64) (size float64) {
	for _, side := range []float64{lower, upper} {
		if !math.IsInf(side, 0) {
			size = max(size, math.Abs(side))
		}
	}
	return size
}

// restorePoint turns a point of the framed program, if not nil, into one of the original.
func (f *framed) restorePoint(v []float64) []float64 {
	if v == nil {
		return nil
	}
	point := slices.Clone(f.frame.Origin)
	for k, j := range f.columns {
		point[j] += v[k] * f.frame.Scale[j]
	}
	return point
}

// restore does the same for a solution.
func (f *framed) restore(s *Solution) Solution {
	duals := make([]float64, len(f.rowUnits))
	for r, size := range f.rowUnits {
		duals[r] = s.Duals[r] * f.valueUnit / size
	}
	return Solution{Point: f.restorePoint(s.Point), Duals: duals, Shares: s.Shares}
}

// unit returns the first of the sizes that is positive, or one.
func unit(sizes ...float64) float64 {
	for _, size := range sizes {
		if size > 0 {
			return size
		}
	}
	return 1
}

func scale(x []float64, factor float64) {
	for i := range x {
		x[i] *= factor
	}
}

// extend returns a copy of x with more entries.
func extend(x []float64, more ...float64) []float64 {
	return append(x[:len(x):len(x)], more...)
}
