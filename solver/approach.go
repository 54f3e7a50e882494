package solver

import (
	"context"
	"errors"
	"math"
)

// The sizes of the band method, in scenarios for each active variable.
const (
	leastSquaresRows = 20
	sampleRows       = 100
	hessianRows      = 40
	wideHessianRows  = 24
	screenRows       = 100
	bandRows         = 14
	widestBandRows   = 36
	// stepsInBand is how many times the band must outnumber the scenarios that
	// changed side in Newton's last step.
	stepsInBand = 6
	// tailRows is the least that a tail must hold for Newton's method to see it
	// as smooth.
	tailRows = 6

	// wide is the number of variables from which a Hessian costs as much as a pass.
	wide = 256
	// seedInstruments is how many instruments a wide problem starts from.
	seedInstruments = 128
	// sampleShare is the least share of the scenarios that is sampled.
	sampleShare = 1.0 / 24
	// forecastShare is the share that is screened at first around a forecast.
	forecastShare = 1.0 / 80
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
		if size := max(int(sampleShare*float64(rows)), sampleRows*n.active()); 6*size < rows {
			n.sampled = size
			sample := s.data.sample(size)
			n.descend(ctx, func(t term) surrogate { return newSampleView(s.data, sample, t, s.at.positions, n.active()) })
		}
	}

	views, err := n.descendScreens(ctx)
	if errors.Is(err, errColdStart) {
		s.at.positions, s.warm = start, false
		return s.approach(ctx)
	} else if err != nil {
		return err
	}
	if s.lookAhead != nil && s.bounds == s.shown {
		var surrogates []surrogate
		for _, t := range s.model.terms() {
			surrogates = append(surrogates, views[t.hinge])
		}
		s.data.alsoCompute(s.lookAhead(s.at.positions, func(m *model) []float64 { return n.foresee(ctx, m, surrogates) }))
	}
	for h, v := range views {
		s.at.thresholds[h] = v.finish(n.active())
	}
	s.untried = s.model.clamp(s.at.positions)
	return s.checkRunaway(s.untried)
}

var errColdStart = errors.New("the warm start is far from the optimum")

// descendScreens descends on a screen of each hinge, and draws the screens again
// while the steps leave them: wider if that is cheap, and otherwise around a new
// centre, which costs a pass.
func (n *newton) descendScreens(ctx context.Context) (map[*hinge]*view, error) {
	views := make(map[*hinge]*view)
	centre := n.screenCentre() // even if stopped, for a best answer so far
	if m := n.model; n.best == centre && m.grossLoss(centre.positions) > 100*m.ample*m.typical {
		// A sample can lead far along a trade that pays nothing in it, to where
		// rounding blurs every bound.
		if home := n.try(m.guess()); n.best == home {
			centre = home
			n.moveTo(home)
		}
	}
	for centres, widenings := 1, 0; ctx.Err() == nil; {
		verdict := n.descend(ctx, func(t term) surrogate {
			c := n.cutAt(centre, t)
			size := centres * n.screenSize(c)
			if last := views[t.hinge]; last != nil {
				size = max(size, last.wanted)
			}
			n.partitions[t.hinge] = bandAround(n.data, c, size)
			views[t.hinge] = newScreenView(n.partitions[t.hinge], c, t, centre.positions, n.at.positions, n.active())
			return views[t.hinge]
		})
		switch {
		case verdict == cramped && widenings < 3:
			widenings++
		case verdict == short || centres == 4:
			return views, nil
		case n.warm && (centres > 1 || !n.forecast):
			return nil, errColdStart
		default:
			clear(views)
			centre, centres = n.screenCentre(), centres+1
		}
	}
	return nil, ctx.Err()
}

// screenCentre measures the present positions, around which to screen the scenarios.
func (s *search) screenCentre() *portfolio {
	centre := s.try(s.model.clamp(s.at.positions))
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
// screen takes several times that: more where the density is steep, and more
// where the variables are few, since the error then varies more.
func (n *newton) screenSize(c cut) int {
	if n.warm && n.forecast {
		return max(int(forecastShare*float64(len(c.losses))), screenRows*n.active())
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
	share := (10 + 35/math.Sqrt(active)) * (1 - 0.75*tail) * math.Sqrt(tail*(1-tail)*active/sampled)
	return max(int(share*float64(len(c.losses))), screenRows*n.active())
}
