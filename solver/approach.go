package solver

import (
	"context"
	"math"
	"slices"
)

// The sizes of the band method, in scenarios for each active variable.
const (
	leastSquaresRows = 20
	sampleRows       = 100
	hessianRows      = 40
	screenRows       = 100
	bandRows         = 12
	// tailRows is the least that a tail must hold for Newton's method to see it
	// as smooth.
	tailRows = 6

	// seedInstruments is how many instruments a wide problem starts from.
	seedInstruments = 128
	// sampleShare is the least share of the scenarios that is sampled.
	sampleShare = 1.0 / 24
)

// approach gets close to the optimum, then partitions each hinge into a band of
// singles around its threshold and a group on either side. It is a heuristic:
// its outcome decides how many masters follow, and nothing else.
//
// Newton's method runs three times, each from the end of the last: on least
// squares over a few scenarios, on the true measures over a sample, and on the
// true measures over all scenarios, of which it visits only a screen of those
// that might change side.
func (s *search) approach(ctx context.Context) error {
	if err := s.proceed(ctx, Approaching); err != nil {
		return err
	}
	n := &newton{search: s}
	rows, start := s.data.Rows(), s.at.positions
	if !s.warm {
		few := s.data.sample(leastSquaresRows * max(s.model.width(), 16))
		n.descend(ctx, func(t term) surrogate { return newLeastSquares(s.data, few, t, s.at.positions, s.model.loss) })
		if size := max(int(sampleShare*float64(rows)), sampleRows*n.active()); 3*size < rows {
			n.sampled = size
			sample := s.data.sample(size)
			n.descend(ctx, func(t term) surrogate { return newSampleView(s.data, sample, t, s.at.positions, n.active()) })
		}
	}

	views := make(map[*hinge]*view)
	for screening := 1; ; screening++ {
		centre := s.screenCentre(screening == 1) // even if stopped, for a best answer so far
		if err := ctx.Err(); err != nil {
			return err
		}
		settled := n.descend(ctx, func(t term) surrogate {
			c := s.cutAt(centre, t)
			s.partitions[t.hinge] = bandAround(s.data, c, screening*n.screenSize(c))
			if !slices.Equal(centre.positions, s.at.positions) {
				c.losses = nil // they are those of a forecast outside the bounds
			}
			views[t.hinge] = newScreenView(s.partitions[t.hinge], c.losses, t, s.at.positions, n.active())
			return views[t.hinge]
		})
		if screening == 1 && s.warm {
			s.data.forecastError = 0
			for _, v := range views {
				s.data.forecastError = max(s.data.forecastError, v.firstCrossed)
			}
		}
		if !settled && s.warm && (screening > 1 || s.data.forecast == nil) {
			s.at.positions, s.warm = start, false
			return s.approach(ctx)
		}
		if settled || screening == 4 {
			break
		}
	}
	for h, v := range views {
		s.at.thresholds[h] = v.finish(n.active())
	}
	s.untried = s.model.clamp(s.at.positions)
	return s.checkRunaway(s.untried)
}

// screenCentre returns the portfolio around which to screen the scenarios. A
// frontier knows the losses of its forecast without a pass, but only to
// rounding and outside the bounds, so that one is no candidate.
func (s *search) screenCentre(first bool) *portfolio {
	positions := s.model.clamp(s.at.positions)
	if s.data.forecast != nil && s.warm && first {
		centre := s.model.evaluate(s.data, s.data.forecast, 1)
		s.moveTo(centre)
		s.at.positions = positions
		return centre
	}
	centre := s.try(positions)
	s.moveTo(centre)
	s.report()
	return centre
}

// width guesses how many variables will be active, before anything is known.
func (m *model) width() int {
	free, bounded := 0, 0
	for j := range m.lower {
		if m.lower[j] < 0 && m.upper[j] > 0 {
			free++
		} else if m.lower[j] < m.upper[j] {
			bounded++
		}
	}
	return 1 + free + min(bounded, seedInstruments)
}

// screenSize returns how many scenarios may change side between a sample's
// optimum and the true one. The error in a quantile fitted with k variables to
// m scenarios covers a probability of about √(q (1−q) k / m), for a tail q. The
// screen takes ten times that, and more where the density is steep.
func (n *newton) screenSize(c cut) int {
	if n.data.forecast != nil && n.data.forecastError > 0 {
		return max(20*n.data.forecastError, 4*screenRows*n.active())
	}
	const probes = 4096
	above := 1.0
	for k := range probes {
		if c.losses[int(scatterIndex(k)*float64(len(c.losses)))] > c.threshold {
			above++
		}
	}
	tail, active := min(above/probes, 0.5), float64(n.active())
	sampled := max(float64(n.sampled), leastSquaresRows*active)
	if n.warm {
		sampled = max(sampled, 2*sampleShare*float64(len(c.losses))) // a fair guess at a warm start's worth
	}
	share := (16 - 12*tail) * math.Sqrt(tail*(1-tail)*active/sampled)
	return max(int(share*float64(len(c.losses))), screenRows*n.active())
}
