package search

import (
	"cmp"
	"context"
	"math"

	"github.com/tailopt/tailopt/solver/internal/bound"
	"github.com/tailopt/tailopt/solver/internal/bundle"
	"github.com/tailopt/tailopt/solver/internal/lp"
	"github.com/tailopt/tailopt/solver/internal/master"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/newton"
	"github.com/tailopt/tailopt/solver/internal/partition"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
	"github.com/tailopt/tailopt/solver/internal/trace"
)

const (
	// A step moves the centre if it makes this share of the gain that its master predicts.
	// A Newton step on a quadratic makes half.
	seriousShare = 0.1
	// The metric's weight passes usualWeight only after steps that go far astray, and never
	// mostWeight. Below leastWeight the masters go without.
	usualWeight, mostWeight, leastWeight = 4, 1e3, 1e-9
	// A search has stalled if it has not narrowed its gap by a tenth in so many masters, and as
	// many again for every two active variables, or if it has made as much effort.
	patience = 25
	// It then keeps its cuts whole, and its weight falls by this factor with each master, which
	// leaves the method of Kelley (1960). If that stalls too, rounding has stopped it.
	fading = 0.5
	// fewRows is how many scenarios of a hinge are given a cell each from the start.
	fewRows = 600
)

// proximal is the state of the loop for a model that has curves. Each master is drawn to
// a centre by the curves' metrics, and cut at its solution. The centre follows the
// solutions that are enough better, so the pull vanishes and leaves the proof exact.
type proximal struct {
	*search
	trust bundle.Trust
	// weight multiplies the metric. The last step had a length, and a predicted gain.
	weight, length, predicted float64
	// proving reports that the centre is as good as optimal, but its cuts do not show it.
	proving bool
	// gap is the last that counted as progress, and idle counts the masters since.
	gap  [2]float64
	idle int
	// effort counts the steps of recovery, and the masters without a metric.
	effort int
	// stalled reports that the pull is fading away, and so is at most strongest.
	stalled   bool
	strongest float64
}

// closeCurves is begin and loop for a model that has curves.
func (s *search) closeCurves(ctx context.Context, start newton.Start) error {
	trace.Mark(ctx, trace.Cuts)
	p := &proximal{search: s, trust: bundle.Trust{Damping: 1, Progress: 1}, weight: 1, length: math.Inf(1), gap: [2]float64{math.Inf(-1), math.Inf(1)}}
	if start.Warmth != newton.Cold {
		p.trust.Damping = 0.1
	}
	p.begin(ctx, start.Positions)
	for !s.bounds.Done() {
		relaxed, err := s.relax(ctx)
		if err != nil {
			return err
		}
		relaxed.Record()
		candidate := relaxed.Evaluate()
		if err := s.tighten(ctx, relaxed, candidate); err != nil {
			return err
		}
		if !s.bounds.Done() {
			if err := p.advance(relaxed, candidate); err != nil {
				return err
			}
			s.repair(candidate)
		}
		s.Step(s.partitions.Size() + s.bundles.Size())
	}
	return s.bounds.Outcome()
}

func (p *proximal) begin(ctx context.Context, positions []float64) {
	m := p.model
	p.refiner = partition.Splitting{}
	for _, t := range m.Terms() {
		if t.Data.Rows() <= fewRows {
			p.partitions[t.Part] = partition.Finest(t.Data)
		} else {
			p.partitions[t.Part] = partition.Coarsest(t.Data)
		}
	}
	centre := p.Try(m.Clamp(positions))
	p.bundles = bundle.New(ctx, m, centre, p.trust)
	p.at.MoveTo(m, centre)
	p.at.Proximal = p.weight
	if len(m.Traded) > m.Width()+model.SeedInstruments/2 {
		p.hint = &lp.Prices{Slopes: make([]float64, len(p.master().Cost))}
	}
}

// advance cuts the curves at a candidate, and places the next master.
func (p *proximal) advance(relaxed *master.Relaxation, candidate *model.Portfolio) error {
	m, centre := p.model, p.bundles.Centre
	refined := p.refine(relaxed, candidate) != partition.Unchanged
	// A ratio has a value along a ray, which may be the centre.
	_, ratio := m.Objective.(model.Ratio)
	if relaxed.IsRay && !ratio || !relaxed.IsRay && m.Reach(candidate.Positions) > tolerance.Remote*max(m.Reach(centre.Positions), 1) {
		p.bundles.Cut(candidate, false, bundle.Trust{})
		p.weight /= 10
		return cmp.Or(p.checkFar(candidate), p.persist(true))
	}
	// missed is what the cuts missed at the candidate, of the gain that they predicted.
	predicted, missed, length := relaxed.Shortfall(centre), relaxed.Shortfall(candidate), relaxed.Length()
	size, allowed := p.scales(centre, relaxed.Value())
	noise := 10 * tolerance.InteriorPoint * size
	converging := length < p.length/2 && !p.proving
	stray := !centre.IsDirection() && !m.MeetsPlainLimits(centre.Positions) || !m.Defined(centre) && m.Defined(candidate)
	serious := stray || missed <= (1-seriousShare)*predicted && predicted > noise || converging && missed <= noise
	// A step is as exact as the engine can make it if it repeats the last, or if the gain that
	// it misses is the engine's own error.
	const alike = 0.001
	repeats := math.Abs(length-p.length) <= alike*length+tolerance.Snap && math.Abs(predicted-p.predicted) <= alike*math.Abs(predicted)+noise
	stuck := !serious && (repeats || predicted < tolerance.Active*size && predicted > p.predicted*0.8)
	p.predicted = predicted
	p.length = length

	best := min(p.bounds.Upper, m.Value(candidate), m.Value(centre))
	settled := predicted <= allowed/10 && p.bounds.Within(min(relaxed.Value(), best), best, p.bounds.Gap.Times(0.5))
	switch share := missed / predicted; {
	case stray:
	case stuck, settled && (!serious || !converging):
		// Longer steps find the cuts around the optimum that prove it.
		p.weight, p.proving = p.weight/30, p.proving || settled
	case predicted <= noise, share > 0.5 && predicted < tolerance.Active*size:
	case share < 1e-6:
		p.weight /= 100
	case share < 0.25:
		p.weight *= max(2*share, 0.1)
	case share > 3 && !p.proving:
		p.weight = min(max(p.weight*min(share/2, 4), 100*leastWeight), mostWeight)
	case share < 0.5 && p.weight > 1:
		p.weight = max(2*share*p.weight, 1)
	case share > 0.6 && !p.proving && p.weight < usualWeight:
		p.weight = min(min(2*share, 2)*p.weight, usualWeight) // kinks beyond the cuts' own add curvature
	}
	p.trust.Progress = math.Abs(predicted) / size
	p.bundles.Cut(candidate, serious && !p.proving, p.trust)
	if serious {
		if p.trust.Damping = min(p.trust.Damping/10, math.Sqrt(p.trust.Progress)); math.Abs(missed/predicted-0.5) < 0.1 {
			p.trust.Damping /= 10 // the curves are as good as quadratic
		}
		if p.bundles.MoveTo(candidate, p.trust); !relaxed.IsRay {
			p.at.MoveTo(m, candidate)
		}
	} else if !p.proving && p.trust.Damping < 1 && missed > 2*predicted {
		p.trust.Damping = min(max(10*p.trust.Damping, 0.01), 1)
		p.bundles.MoveTo(centre, bundle.Trust{Damping: p.trust.Damping})
	}
	if missed < predicted/4 || m.Reach(candidate.Positions) > tolerance.Distant {
		if err := p.checkFar(candidate); err != nil {
			return err
		}
	}
	cut := missed > max(noise, allowed/100) || missed > noise && math.IsInf(m.Value(candidate), 1)
	return p.persist(refined || cut && !stuck || p.at.Proximal > 0)
}

// checkFar tests whether a candidate that has grown large lies in an unbounded direction.
func (p *proximal) checkFar(candidate *model.Portfolio) error {
	m := p.model
	if candidate.IsDirection() {
		return nil // it has been followed
	}
	if ratio, ok := m.Objective.(model.Ratio); ok && m.Reach(candidate.Positions) > ratio.Horizon() {
		if direction := p.directionTo(candidate.Positions); m.Value(direction) <= 0 {
			return p.approaches(direction)
		}
	}
	return p.checkRunaway(candidate.Positions)
}

// scales returns the size of the objective's terms at the centre, and the gap that the
// bounds may keep, both as a shortfall from some value.
func (p *proximal) scales(centre *model.Portfolio, value float64) (size, allowed float64) {
	m, gap := p.model, p.bounds.Gap
	_, size = m.Objective.Minimised().At(centre)
	switch m.Objective.(type) {
	case model.Ratio:
		size = max(size, m.Size.SmallLoss())
		return size, gap.Relative * size
	case model.Elastic:
		size = 1
	}
	return max(size, m.Objective.NaturalSize(m)/tolerance.Cancellation), max(gap.Absolute, gap.Relative*math.Abs(value))
}

// persist goes on to the next master: by the next step of the recovery policy if it will
// be the same as the last, and not at all if the gap has long stood still.
func (p *proximal) persist(changed bool) error {
	if p.effort += p.failures; p.at.Proximal == 0 {
		p.effort++
	}
	if p.failures++; changed {
		p.failures = 0
	}
	if p.stalled {
		p.strongest *= fading
		p.weight = min(p.weight, p.strongest)
		p.magnify(p.bundles.Centre)
	}
	if p.at.Proximal = p.weight; p.weight < leastWeight {
		p.at.Proximal = 0
	}
	b := p.bounds
	tenth := min(p.gap[1]-p.gap[0], math.Abs(p.gap[1])+b.Gap.Absolute) / 10
	if p.idle++; b.Lower > p.gap[0] && b.Lower-p.gap[0] >= tenth || b.Upper < p.gap[1] && p.gap[1]-b.Upper >= tenth {
		p.gap, p.idle = [2]float64{b.Lower, b.Upper}, 0
	}
	if limit := patience * (2 + p.model.Active(p.at.Positions)/2); p.idle <= limit && p.effort <= limit {
		return nil
	}
	if p.stalled || b.Desists() {
		return bound.ErrImprecise
	}
	p.stalled, p.strongest, p.idle, p.effort = true, p.weight, 0, 0
	p.bundles.KeepKinks()
	return nil
}
