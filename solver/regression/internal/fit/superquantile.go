package fit

import (
	"context"
	"math"
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/riskcore"
	"github.com/tailopt/tailopt/solver/regression/internal/design"
)

const epsilon = 0x1p-52

// Superquantile is the deviation of the superquantile quadrangle: exact, or by a
// quadrature if Rule is set.
type Superquantile struct {
	Level     float64
	Rule      riskcore.Rule
	Intervals int
}

// Quadrangle returns the quadrangle whose deviation this is.
func (s Superquantile) Quadrangle() riskcore.Quadrangle {
	if s.Rule == 0 {
		return riskcore.SuperquantileQuadrangle(s.Level)
	}
	return riskcore.QuadratureQuadrangle(s.Level, s.Rule, s.Intervals)
}

func (s Superquantile) spectra(probabilities []float64) []spectrum {
	if s.Rule == 0 {
		return []spectrum{exactSpectrum(s.Level, probabilities)}
	}
	return ruleSpectra(s.Level, s.Rule, s.Intervals, probabilities)
}

// Minimise runs the proximal method of multipliers (Rockafellar, 1976).
//
// The deviation of centred residuals is their largest mean under the measures of a
// risk envelope. Each round smooths it by penalising the distance from the measure
// of the round before, minimises that by Newton's method, and lessens the
// smoothing. Rows that tie at the optimum, however many, simply share their weight.
// The slopes of each round give an upper bound, and its measure a lower one.
func (s Superquantile) Minimise(ctx context.Context, d *design.Design, b *Bounds) error {
	m := newMultipliers(d, s.spectra(d.Matrix.Probabilities()))
	quadrangle := s.Quadrangle()
	// A density is about 1/(1 − level), so this penalty smooths over a tenth of the
	// residuals' spread.
	first := 10 / ((1 - s.Level) * math.Sqrt(m.variance))
	m.penalty = first
	radius := min(1, s.Level/(1-s.Level))
	for stalls := 0; !b.closed() && stalls < 20; {
		steps, err := m.round(ctx)
		gap := b.Upper - b.Lower
		b.offer(m.coefficients, quadrangle.Deviation(m.residuals, d.Matrix.Probabilities()))
		if err != nil {
			return err
		}
		mean, defect := m.certificate(radius)
		b.step(mean / (1 + defect))
		if stalls++; b.Upper-b.Lower < 0.9*gap {
			stalls = 0
		}
		// A high penalty takes fewer rounds but harder ones, and carries the rounding
		// of the residuals into the densities.
		switch blur := m.penalty * epsilon * b.Upper / radius; {
		case defect > 1-mean/b.Upper && defect < 1000*blur:
			m.penalty /= 16
		case steps > 8:
			m.penalty *= 2
		default:
			m.penalty *= 4
		}
		m.penalty = min(max(m.penalty, first), 1e7*first)
	}
	return nil
}

// multipliers is the state of the method.
type multipliers struct {
	design    *design.Design
	envelopes []*envelope
	// gram and factor are of all rows.
	gram   []float64
	factor design.Factor

	coefficients, residuals []float64
	// anchor holds the coefficients at the start of the round.
	anchor  []float64
	penalty float64
	// variance is that of the least-squares residuals.
	variance float64
	// stride is the root mean square change in the residuals at recent steps.
	stride float64
	// fitted and shifted are scratch vectors with an entry for each row.
	fitted, shifted []float64
}

// newMultipliers starts from least squares, and from the multiplier zero, which
// the first projection replaces by one in the envelope.
func newMultipliers(d *design.Design, spectra []spectrum) *multipliers {
	m := &multipliers{design: d, fitted: kernel.Alloc(d.Rows()), shifted: kernel.Alloc(d.Rows())}
	for _, s := range spectra {
		m.envelopes = append(m.envelopes, newEnvelope(s, d.Rows()))
	}
	weights := d.Probabilities(nil)
	m.gram = d.Gram(nil, weights)
	m.factor = d.Factorise(slices.Clone(m.gram))
	m.residuals = d.Residuals(nil, make([]float64, d.Size()))
	for i, y := range m.residuals {
		weights[i] *= y
	}
	m.coefficients = m.factor.Solve(d.Sum(nil, weights))
	m.coefficients[0] = 0
	m.variance = riskcore.Variance(d.Residuals(m.residuals, m.coefficients), d.Matrix.Probabilities())
	m.stride = math.Sqrt(m.variance)
	return m
}

// tilt returns the mean of x under the projected measure, less its plain mean.
// It is the downhill gradient of the smoothed deviation.
func (m *multipliers) tilt() []float64 {
	tilt := make([]float64, m.design.Size())
	for _, e := range m.envelopes {
		rows, weights := make([]int32, len(e.ranked)), make([]float64, len(e.ranked))
		for k, r := range e.ranked {
			rows[k], weights[k] = r.row, r.probability*r.density
		}
		kernel.Axpy(tilt, 1, m.design.Sum(rows, weights))
	}
	tilt[0]--
	return tilt
}

// certificate proves the lower bound mean/(1 + defect) from the projected measure Q.
//
// If Q left the mean of x as it is, the mean residual under Q would be the same for
// all slopes, and at most the deviation of each. Taking v = x·G⁻¹·tilt from Q's
// density makes it so, but may leave the envelope. The envelope holds every density
// of mean one that is within radius of 1, so a blend with that constant density
// comes back into it, and the defect is max |v|/radius.
func (m *multipliers) certificate(radius float64) (mean, defect float64) {
	if m.factor.Singular {
		return 0, 0
	}
	var largest float64
	for _, e := range m.envelopes {
		for _, r := range e.ranked {
			mean += r.probability * r.density * m.residuals[r.row]
		}
	}
	for i, v := range m.design.Fitted(m.fitted, m.factor.Solve(m.tilt())) {
		if p := m.design.Probability(i); p > 0 {
			mean -= p * (1 + v) * m.residuals[i]
			if v := math.Abs(v); v > largest {
				largest = v
			}
		}
	}
	return mean, largest / radius
}
