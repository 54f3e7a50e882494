package collinear

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/solver/internal/lp"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/recovery"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

// A combination hardly moves the loss, but it moves the budget as any trade does. A
// master needs one unit for it. In that of the budget, its descent is too shallow to see.
// In that of the loss, the budget's other terms are lost in rounding. So the variables
// are changed again, by Gaussian elimination: each fence that cannot open gets one
// variable, in its own unit, and the rest leave those fences alone.

// light is a variable that hardly moves the loss: a combination, or cash.
type light struct {
	// Its weights are in the separation's variables.
	model.Combination
	// slopes has its slope in each fence, in units of the fence's size.
	slopes []float64
	// gross is the loss of one unit if nothing cancels, and far is the amount that moves
	// the loss by its natural size.
	gross, far    float64
	null, changed bool
}

// moves reports that a far trade is felt in a fence.
func (v *light) moves(fence int) bool { return math.Abs(v.slopes[fence])*v.far > 1 }

// meets reports that some fence is moved by both of two variables.
func (v *light) meets(other *light) bool {
	for r := range v.slopes {
		if v.moves(r) && other.moves(r) {
			return true
		}
	}
	return false
}

// confine changes the light variables, and sets their extents.
func (s *separation) confine(ctx context.Context) error {
	all := s.lights()
	fences := s.fences(all)
	for k, v := range all {
		for _, f := range fences {
			v.slopes = append(v.slopes, f.slopes[k])
		}
	}
	s.extents = make([]float64, s.data.Columns())
	free := s.eliminate(ctx, slices.Clone(all), fences)
	if shutOthers(ctx, free, fences) {
		s.eliminate(ctx, free, fences)
	}
	s.extendNulls(all, fences)

	var changed model.Basis
	for _, v := range all {
		if s.light = append(s.light, v.Column); v.changed {
			changed = append(changed, v.Combination)
			delete(s.null, v.Column)
		}
	}
	if len(changed) == 0 {
		return ctx.Err()
	}
	if err := s.replace(ctx, changed); err != nil {
		return err
	}
	return s.flatten()
}

// lights returns the combinations, and the constant columns that can move far.
func (s *separation) lights() (all []*light) {
	m, guess := s.implied, s.model.Guess()
	for j, deviation := range s.data.Deviations() {
		_, replaced := s.meanErrors[j]
		if !replaced && (deviation > 0 || max(guess[j]-m.Lower[j], m.Upper[j]-guess[j]) <= m.Distant(j)/tolerance.Offsetting) {
			continue
		}
		v := &light{Combination: model.Combination{Column: j, Weights: m.Zero().Linear}, null: !replaced || s.null[j]}
		v.Weights[j] = 1
		v.gross = s.gross(s.basis.Positions(v.Weights))
		v.far = m.Size.Loss / max(deviation, tolerance.Null*v.gross)
		all = append(all, v)
	}
	return all
}

// eliminate gives a variable to each shut fence that would hold one far short of its
// loss, the lightest first, and returns the variables that are left.
func (s *separation) eliminate(ctx context.Context, free []*light, fences []fence) []*light {
	for ctx.Err() == nil {
		row, at, most := 0, -1, float64(tolerance.Offsetting)
		for k, v := range free {
			for r, slope := range v.slopes {
				if size := math.Abs(slope) * v.far; size > most && fences[r].opening == 0 {
					row, at, most = r, k, size
				}
			}
		}
		if at < 0 {
			break
		}
		pivot := free[at]
		free, s.extents[pivot.Column] = slices.Delete(free, at, at+1), 1/math.Abs(pivot.slopes[row])
		for _, v := range free {
			if v.moves(row) {
				amount := -v.slopes[row] / pivot.slopes[row]
				kernel.Axpy(v.Weights, amount, pivot.Weights)
				kernel.Axpy(v.slopes, amount, pivot.slopes)
				v.slopes[row], v.changed = 0, true
			}
		}
	}
	return free
}

// shutOthers finds the one-sided fences that no trade in some variables opens without
// running into another, and reports whether there are any. A small program opens as many
// as it can.
func shutOthers(ctx context.Context, free []*light, fences []fence) (found bool) {
	const large = 1e3 // the size of a trade, and the price of running into a fence
	n := len(free)
	cells, rows := lp.Hinge{Row: lp.InObjective}, []int{}
	for r, f := range fences {
		closing := make([]float64, n)
		for k, v := range free {
			if v.moves(r) {
				closing[k] = -f.opening * v.slopes[r] / v.gross
			}
		}
		if size := vector.Largest(closing); size > 0 {
			closing = vector.Scaled(closing, 1/size)
			rows, cells.Slopes = append(rows, r), slices.Concat(cells.Slopes, closing, closing)
			cells.Intercepts, cells.Weights = append(cells.Intercepts, 1, 0), append(cells.Weights, 1, large)
		}
	}
	if len(rows) < 2 {
		return false
	}
	ones, zeros := slices.Repeat([]float64{1}, n), make([]float64, n)
	program := &lp.Program{Cost: zeros, Lower: vector.Scaled(ones, -large), Upper: vector.Scaled(ones, large), Hinges: []lp.Hinge{cells}}
	answer, err := lp.Solve(ctx, recovery.ForDense(0), program, lp.Frame{Origin: zeros, Scale: ones}, nil)
	if err != nil {
		return false // an open fence costs accuracy, never a bound
	}
	for k, r := range rows {
		if kernel.Dot(answer.Point, cells.Slopes[2*k*n:]) > -0.5 {
			fences[r].opening, found = 0, true
		}
	}
	return found
}

// extendNulls sets the extents of the variables that have no loss to go by. Each is as
// small as will show its sure gain, and offset what the far trades of the others put in
// its fences: an engine leaves it anywhere within its extent, where it adds to the rounding.
func (s *separation) extendNulls(all []*light, fences []fence) {
	natural, wanted := s.model.Size.Loss, make(map[*light]float64) // as gross losses
	for _, v := range all {
		if wanted[v] = v.far * v.gross; v.null {
			steepest := 0.0
			for r, slope := range v.slopes {
				if fences[r].onLoss && v.moves(r) {
					steepest = max(steepest, math.Abs(slope))
				}
			}
			wanted[v] = max(natural, v.gross/cmp.Or(steepest, math.Inf(1)))
		}
	}
	within := func(v *light, gross float64) float64 {
		return min(gross/v.gross, cmp.Or(s.extents[v.Column], math.Inf(1)))
	}
	nulls, widest := slices.DeleteFunc(slices.Clone(all), func(v *light) bool { return !v.null }), natural
	for _, other := range all {
		if slices.ContainsFunc(nulls, func(v *light) bool { return v != other && v.meets(other) }) {
			widest = max(widest, within(other, wanted[other])*other.gross)
		}
	}
	for _, v := range nulls {
		if v.meets(v) {
			wanted[v] = max(wanted[v], widest)
		}
		s.extents[v.Column] = within(v, wanted[v])
	}
}
