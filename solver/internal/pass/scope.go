package pass

import (
	"slices"

	"github.com/tailopt/tailopt/scenario"
)

// Scope is the part of a matrix that a risk is measured on.
type Scope struct {
	// Count rows from First have all the probability, unless Count is zero.
	First, Count int
	// Mask is one for the instruments that count and zero for the others, or nil for all.
	Mask []float64
}

// Mask returns the one that keeps some of the named instruments.
func Mask(names, kept []string) []float64 {
	isKept, mask := make(map[string]float64, len(kept)), make([]float64, len(names))
	for _, name := range kept {
		isKept[name] = 1
	}
	for j, name := range names {
		mask[j] = isKept[name]
	}
	return mask
}

// Within returns the same values, not copied, as they look within a scope: the other
// rows cannot happen, and the other instruments pay nothing. The scope's own rows must
// have some probability.
func (s *Scenarios) Within(scope Scope) *Scenarios {
	if scope.Count%s.Rows() == 0 && scope.Mask == nil {
		return s
	}
	for _, known := range s.views {
		if known.key.First == scope.First && known.key.Count == scope.Count && slices.Equal(known.key.Mask, scope.Mask) {
			return known
		}
	}
	view := &Scenarios{Matrix: s.Matrix, key: scope, kept: scope.Mask}
	if scope.Count%s.Rows() > 0 {
		probabilities := make([]float64, s.Rows())
		for row := scope.First; row < scope.First+scope.Count; row++ {
			probabilities[row] = s.Probability(int32(row))
		}
		var err error
		if view.Matrix, err = s.Reweighted(probabilities); err != nil {
			panic(err) // the caller has checked the rows
		}
	}
	view.means, view.deviations = view.masked(view.Matrix.Means()), view.masked(view.Matrix.Deviations())
	s.views = append(s.views, view)
	return view
}

// SetWithin gives the matrix that stands for this one within a scope.
func (s *Scenarios) SetWithin(scope Scope, matrix *scenario.Matrix) {
	s.views = append(s.views, &Scenarios{Matrix: matrix, key: scope})
}

// masked returns values with those of the instruments outside the scope set to zero.
func (s *Scenarios) masked(values []float64) []float64 {
	if s.kept == nil {
		return values
	}
	out := slices.Clone(values)
	s.mask(out)
	return out
}

func (s *Scenarios) mask(values []float64) {
	for j, kept := range s.kept {
		values[j] *= kept
	}
}

// The matrix's operations follow, each within the scope.

// Means returns each instrument's expected gain.
func (s *Scenarios) Means() []float64 {
	if s.means == nil {
		return s.Matrix.Means()
	}
	return s.means
}

// Deviations returns each instrument's standard deviation.
func (s *Scenarios) Deviations() []float64 {
	if s.deviations == nil {
		return s.Matrix.Deviations()
	}
	return s.deviations
}

// Losses returns the loss of positions in each scenario, in dst if that has room.
func (s *Scenarios) Losses(dst, positions []float64) []float64 {
	return s.Matrix.Losses(dst, s.masked(positions))
}

// LossPair is Losses for two portfolios.
func (s *Scenarios) LossPair(dst, otherDst, positions, otherPositions []float64) {
	s.Matrix.LossPair(dst, otherDst, s.masked(positions), s.masked(otherPositions))
}

// LossesAndLeverage is Losses, with each scenario's leverage in the whole matrix.
func (s *Scenarios) LossesAndLeverage(dst []float64, leverage []float32, positions []float64) {
	s.Matrix.LossesAndLeverage(dst, leverage, s.masked(positions))
}

// LossesAt is Losses in some rows.
func (s *Scenarios) LossesAt(dst []float64, rows []int32, positions []float64) {
	s.Matrix.LossesAt(dst, rows, s.masked(positions))
}

// CompensatedLosses is Losses less a centre, rounded once.
func (s *Scenarios) CompensatedLosses(dst, positions []float64, centre float64) {
	s.Matrix.CompensatedLosses(dst, s.masked(positions), centre)
}

// CentredSum returns Σ weight × (scenario − the mean scenario). Nil rows are the first ones.
func (s *Scenarios) CentredSum(rows []int32, weights []float64) []float64 {
	return s.masked(s.Matrix.CentredSum(rows, weights))
}

// CentredLosses sets each row of dst to the instruments' losses in a scenario, less their means.
func (s *Scenarios) CentredLosses(dst []float64, stride int, rows []int32) {
	s.Matrix.CentredLosses(dst, stride, rows)
	for k := 0; k < len(rows) && s.kept != nil; k++ {
		s.mask(dst[k*stride:])
	}
}
