package fit

import (
	"context"
	"math"
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
)

// round minimises, over the slopes, the convex and piecewise-quadratic function
//
//	max over densities ζ of E[ζ Z] − E[(ζ − centre)²]/(2 penalty)  +  ½ damping × E[(x·(slopes − anchor))²]
//
// by the semismooth Newton method (Li, Sun and Toh, 2018), and moves the centre to
// the maximiser. It returns the number of steps.
func (m *multipliers) round(ctx context.Context) (steps int, err error) {
	m.anchor = slices.Clone(m.coefficients)
	here := m.probe(0)
	for ; steps < 50+m.design.Size() && ctx.Err() == nil; steps++ {
		downhill := m.tilt()
		downhill[0] = 0
		pull := m.pull()
		kernel.Axpy(downhill, -1, pull)
		direction := m.design.Factorise(m.hessian()).Solve(downhill)
		direction[0] = 0
		fall := kernel.Dot(direction, downhill)
		// A round need only be solved well compared with how far it moves the centre.
		rounding := max(1e-26*math.Abs(here.value), m.penalty*epsilon*epsilon*m.variance)
		if !(fall > max(1e-8*here.moved/m.penalty, rounding)) {
			break
		}
		m.design.Fitted(m.fitted, direction)
		square := m.squaredNorm(direction)
		// Where few rows tie, the direction overshoots by far, and the last step is
		// the better guide to the length of this one.
		guess := min(1, 2*m.stride/math.Sqrt(square))
		length, there := m.search(here, guess, fall, kernel.Dot(pull, direction), m.damping()*square)
		m.stride = max(length*math.Sqrt(square), m.stride/10)
		kernel.Axpy(m.coefficients, length, direction)
		kernel.Axpy(m.residuals, -length, m.fitted)
		here = there
	}
	for _, e := range m.envelopes {
		e.recentre()
	}
	m.design.Residuals(m.residuals, m.coefficients)
	return steps, ctx.Err()
}

// damping keeps the Hessian invertible when few rows tie.
func (m *multipliers) damping() float64 { return 0.01 / (m.penalty * m.variance) }

// pull returns the gradient of the damping term.
func (m *multipliers) pull() []float64 {
	move := slices.Clone(m.coefficients)
	kernel.Axpy(move, -1, m.anchor)
	pull := make([]float64, len(move))
	kernel.MulVec(pull, m.gram, len(move), move)
	for j := range pull {
		pull[j] *= m.damping()
	}
	return pull
}

func (m *multipliers) squaredNorm(direction []float64) float64 {
	product := make([]float64, len(direction))
	kernel.MulVec(product, m.gram, len(direction), direction)
	return kernel.Dot(product, direction)
}

// probe describes the smoothed deviation at a point of a line.
type probe struct {
	// value omits a constant of the round; slope is its derivative along the line.
	value, slope float64
	// moved is E[(ζ − centre)²] over the rows ranked.
	moved float64
}

// probe projects at the residuals less length × fitted.
func (m *multipliers) probe(length float64) (p probe) {
	for _, e := range m.envelopes {
		for i, centre := range e.centre {
			m.shifted[i] = centre + m.penalty*(m.residuals[i]-length*m.fitted[i])
		}
		e.project(m.shifted)
		for _, r := range e.ranked {
			weight, centre := r.probability*r.density, e.centre[r.row]
			p.value += weight * (r.value - r.density/2) / m.penalty
			p.slope -= weight * m.fitted[r.row]
			p.moved += r.probability * (r.density - centre) * (r.density - centre)
		}
	}
	return p
}

// search finds a step near the minimum along a line, on which the function starts
// to fall at the given rate, and the damping term has the given slope and
// curvature. It leaves the envelopes projected there.
func (m *multipliers) search(start probe, guess, fall, slope, curvature float64) (length float64, end probe) {
	low, high, lowSlope, highSlope := 0.0, 1.0, -fall, math.Inf(1)
	length = guess
	for trial := 0; ; trial++ {
		end = m.probe(length)
		derivative := end.slope + slope + length*curvature
		rise := end.value - start.value + length*(slope+length*curvature/2)
		lower := derivative <= 0 || rise <= 1e-14*math.Abs(start.value)
		if lower && math.Abs(derivative) <= fall/2 || length == 1 && derivative <= 0 || trial == 40 {
			return length, end
		}
		if derivative < 0 {
			low, lowSlope = length, derivative
		} else {
			high, highSlope = length, derivative
		}
		if math.IsInf(highSlope, 1) {
			length = min(1, 5*length)
			continue
		}
		// The secant's root, kept from hugging either end.
		length = low + (high-low)*min(max(lowSlope/(lowSlope-highSlope), 0.1), 0.9)
	}
}

// hessian returns the penalty times the scatter of x within the pools, plus the
// damping. Each row after a pool's first adds one outer product (Welford, 1962).
func (m *multipliers) hessian() []float64 {
	const batch = 2048
	size := m.design.Size()
	hessian, part := make([]float64, size*size), make([]float64, size*size)
	kernel.Axpy(hessian, m.damping(), m.gram)
	var differences, weights []float64
	flush := func() {
		kernel.Gram(part, differences, size, weights)
		kernel.Axpy(hessian, m.penalty, part)
		differences, weights = differences[:0], weights[:0]
	}
	mean, x := make([]float64, size), make([]float64, size)
	for _, e := range m.envelopes {
		start := 0
		for _, p := range e.pools {
			rows := e.ranked[start:p.end]
			if start = p.end; len(rows) == 1 {
				continue
			}
			m.design.Row(mean, int(rows[0].row))
			mass := rows[0].probability
			for _, r := range rows[1:] {
				m.design.Row(x, int(r.row))
				kernel.Axpy(x, -1, mean)
				share := r.probability / (mass + r.probability)
				differences, weights = append(differences, x...), append(weights, mass*share)
				kernel.Axpy(mean, share, x)
				if mass += r.probability; len(weights) == batch {
					flush()
				}
			}
		}
	}
	if len(weights) > 0 {
		flush()
	}
	// Under a high penalty, rounding would lose the damping and with it every
	// direction in which no rows tie.
	for j := range size {
		hessian[j*size+j] *= 1 + 1e-12
	}
	return hessian
}
