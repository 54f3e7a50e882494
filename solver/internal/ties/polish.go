package ties

import (
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"github.com/tailopt/tailopt/solver/internal/bound"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

// Positions are written as short decimals if all are next to one of fewDigits, which
// is no coincidence, or in a perfect hedge of manyDigits.
const fewDigits, manyDigits = 6, 12

// Polish puts positions of the best portfolio that are next to a bound on it, and
// those that are next to a short decimal on that, where the result is tied with it.
func Polish(b *bound.Bounds) {
	m := b.Model
	try := func(positions []float64) {
		if positions != nil && !slices.Equal(positions, b.Best.Positions) {
			b.Prefer(m.Evaluate(positions))
		}
	}
	if snapped := m.SnapCoarsely(b.Best.Positions); floats.Distance(snapped, b.Best.Positions, 1) > tolerance.Null*vector.Largest(snapped) {
		try(snapped)
	}
	digits, within := fewDigits, 10*tolerance.InteriorPoint
	if m.LargestDeviation(b.Best) <= tolerance.Snap*m.GrossLoss(b.Best.Positions) {
		digits, within = manyDigits, tolerance.Snap
	}
	if short := shortened(m, b.Best.Positions, digits, within); short != nil && m.KeepsPlainLimits(short, tolerance.Cosmetic) {
		try(short)
	}
}

// shortened returns each position that is off its bounds as the shortest decimal within
// some share of it, or nil if one has none.
func shortened(m *model.Model, positions []float64, mostDigits int, within float64) []float64 {
	out := slices.Clone(positions)
	for j, position := range positions {
		if position == m.Lower[j] || position == m.Upper[j] || position == m.Current[j] {
			continue
		}
		for digits := 1; ; digits++ {
			if digits > mostDigits {
				return nil
			}
			out[j], _ = strconv.ParseFloat(strconv.FormatFloat(position, 'e', digits-1, 64), 64)
			if math.Abs(out[j]-position) <= within*math.Abs(position) {
				break
			}
		}
	}
	return m.Clamp(out)
}

// Enlarge settles the size of a portfolio whose ratio does not depend on it: the
// largest that the limits allow, or a gross exposure of one if they allow any.
func Enlarge(b *bound.Bounds) {
	m, factor := b.Model, room(b.Model, b.Best)
	if math.IsInf(factor, 1) {
		factor = 1 / floats.Norm(b.Best.Positions, 1)
	}
	if math.Abs(factor-1) > tolerance.Snap {
		b.Prefer(m.Evaluate(m.Clamp(vector.Scaled(b.Best.Positions, factor))))
	}
}

// room returns the factor by which the limits let a portfolio grow, or one unless the
// objective is a ratio that may be the same at every size.
func room(m *model.Model, p *model.Portfolio) float64 {
	if ratio, ok := m.Objective.(model.Ratio); !ok || ratio.Excess.Constant != 0 {
		return 1
	}
	factor := math.Inf(1)
	allow := func(value, lower, upper float64) {
		if side := max(lower/value, upper/value); value != 0 && side > 0 {
			factor = min(factor, side)
		}
	}
	for j, position := range p.Positions {
		allow(position, m.Lower[j], m.Upper[j])
	}
	for _, l := range m.Limits {
		value, _ := l.At(p)
		allow(value, l.Lower, l.Upper)
	}
	return factor
}
