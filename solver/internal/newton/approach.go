package newton

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/tailopt/tailopt/solver/internal/lp"
	"github.com/tailopt/tailopt/solver/internal/master"
	"github.com/tailopt/tailopt/solver/internal/measure"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/partition"
	"github.com/tailopt/tailopt/solver/internal/trace"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

// The sizes of the band method, in scenarios for each active variable.
const (
	leastSquaresRows = 20
	sampleRows       = 100
	hessianRows      = 40
	wideHessianRows  = 24
	screenRows       = 100
	// BandRows is the usual size of the first master's band.
	BandRows       = 14
	widestBandRows = 36
	// stepsInBand is how many times the band must outnumber the scenarios that
	// changed side in Newton's last step.
	stepsInBand = 6
	// tailRows is the least that a tail must hold for Newton's method to see it
	// as smooth.
	tailRows = 6

	// wide is the number of variables from which a Hessian costs as much as a pass.
	wide = 256
	// sampleShare is the least share of the scenarios that is sampled.
	sampleShare = 1.0 / 24
	// forecastShare is the share that is screened at first around a forecast.
	forecastShare = 1.0 / 80
	// A screen is widened, and drawn around a new centre, up to so many times.
	mostWidenings, mostCentres = 3, 4
)

// Warmth says how near to the optimum a start is thought to be.
type Warmth int

// The degrees of warmth.
const (
	Cold     Warmth = iota // anywhere
	Warm                   // near, by the caller's word
	Forecast               // very near, from the last point of a frontier
)

// Start is where a search begins.
type Start struct {
	// Positions need not be feasible. They are nil for the model's own guess.
	Positions []float64
	Warmth    Warmth
	// LookAhead, if set, is given positions near the optimum and a way to take a Newton
	// step from there in another model with the same hinges. It returns positions, or
	// nil, whose losses the next pass should find too.
	LookAhead func(positions []float64, step func(*model.Model) []float64) []float64
}

// Observer is told of the method's progress.
type Observer interface {
	// Try measures positions on all scenarios.
	Try(positions []float64) *model.Portfolio
	// Step is called after each step, with the number of cells so far.
	Step(cells int)
}

// Result is where the first master should be centred, with its cells.
type Result struct {
	Place      master.Place
	Partitions partition.Set
	// Hint holds the last prices, by which a wide master picks its columns.
	Hint *lp.Prices
}

// Pays reports whether a model has enough scenarios for a band to pay, or enough
// instruments for a working set to. Equal scenarios count once.
func Pays(m *model.Model) bool {
	const fewRows = 600
	rows, width := m.Data.Rows(), m.Width()
	pays := len(m.Terms()) > 0 && (rows > max(fewRows, 4*width) || rows > 2*width && len(m.Traded) >= width+model.SeedInstruments/2)
	return pays && (m.Data.Twins() == nil || m.Data.Distinct() > BandRows*width)
}

// Suits reports whether a model's hinges are smooth enough for Newton's method. They are
// not where instruments seldom lose and many are left out: the scenarios in which only
// those lose are tied, a quantile can rest on them, and the first unit of any breaks the tie.
// Positions without bounds are left to it even so, since splitting is slow to confine them.
func Suits(m *model.Model) bool {
	onQuantile := slices.ContainsFunc(m.Terms(), func(t model.Term) bool { return t.Rule == measure.Minimising })
	return !onQuantile || !m.Data.MostlyConstant(m.Traded) || m.TwoSided() && !m.Boxed()
}

// Approach gets close to the optimum of a model that has hinges. Its errors are the
// context's and [ErrNoCurvature].
func Approach(ctx context.Context, m *model.Model, start Start, observer Observer) (Result, error) {
	trace.Mark(ctx, trace.Band)
	for _, t := range m.Terms() {
		t.Data.WantLeverage()
	}
	a := &approach{sqp: sqp{model: m, at: master.Place{Positions: start.Positions}}, warmth: start.Warmth, observer: observer}
	if a.warmth == Cold {
		if err := a.descendSamples(ctx); err != nil {
			return Result{}, err
		}
	}
	err := a.descendScreens(ctx)
	if errors.Is(err, errFarStart) {
		start.Warmth = Cold
		return Approach(ctx, m, start, observer)
	} else if err != nil {
		return Result{}, err
	}
	if start.LookAhead != nil {
		surrogates := a.each(func(k int, _ model.Term) surrogate { return a.screens[k] })
		m.Data.Prefetch(start.LookAhead(a.at.Positions, func(next *model.Model) []float64 { return a.foresee(ctx, next, surrogates) }))
	}
	partitions := make(partition.Set)
	for k, t := range m.Terms() {
		active := a.active()
		if a.isSlack(k) {
			active = 1 // a master that breaks the limit will refine it
		}
		partitions[t.Part], a.at.Thresholds[t.Part] = a.screens[k].finish(active)
	}
	return Result{a.at, partitions, a.hint}, nil
}

// approach is one run of the three stages.
type approach struct {
	sqp
	warmth   Warmth
	observer Observer
	// sampled is the size of the sample that the positions were fitted to.
	sampled int
	screens []*screen
}

// each returns a surrogate for each term.
func (a *approach) each(surrogateOf func(int, model.Term) surrogate) (surrogates []surrogate) {
	for k, t := range a.model.Terms() {
		surrogates = append(surrogates, surrogateOf(k, t))
	}
	return surrogates
}

func (a *approach) report() {
	cells := 0
	for _, s := range a.screens {
		cells += s.band.Size()
	}
	a.observer.Step(cells)
}

// descendSamples descends on least squares, and then on a sample if the scenarios are many.
func (a *approach) descendSamples(ctx context.Context) error {
	data := a.model.Data
	few := leastSquaresRows * max(a.model.Width(), 16)
	a.descend(ctx, a.report, a.each(func(_ int, t model.Term) surrogate {
		return newLeastSquares(a.hessians(ctx, t), t.Data.Sample(few), t, a.at.Positions, a.model.Size.Loss)
	}))
	if a.entering && a.active() < model.SeedInstruments/2 && ctx.Err() == nil {
		return ErrNoCurvature
	}
	if size := max(int(sampleShare*float64(data.Rows())), sampleRows*a.active()); 6*size < data.Rows() {
		trace.Mark(ctx, trace.Sample)
		a.sampled = size
		a.descend(ctx, a.report, a.each(func(_ int, t model.Term) surrogate {
			return newSampled(a.hessians(ctx, t), t.Data.Sample(size), t, a.at.Positions, a.active())
		}))
	}
	return nil
}

// ErrNoCurvature reports that step after step has only taken positions from one bound to
// the other, with more waiting. Such a model is nearly linear, and a few cuts solve it.
var ErrNoCurvature = errors.New("the steps go from bound to bound")

var errFarStart = errors.New("the warm start is far from the optimum")

// descendScreens descends on a screen of each hinge, and draws the screens again
// while the steps leave them: wider if that is cheap, and otherwise around a new
// centre, which costs a pass.
func (a *approach) descendScreens(ctx context.Context) error {
	centre := a.measure() // even if stopped, for a best answer so far
	for centres, widenings := 1, 0; ctx.Err() == nil; {
		last := a.screens
		a.screens = nil
		verdict := a.descend(ctx, a.report, a.each(func(k int, t model.Term) surrogate {
			c := master.TrueCut(centre, t)
			size := centres * a.screenSize(c)
			if last != nil {
				size = max(size, last[k].wanted)
				last[k].band.Release()
			}
			a.screens = append(a.screens, newScreen(a.hessians(ctx, t), c, size, t, centre, a.at.Positions, a.active()))
			return a.screens[k]
		}))
		switch {
		case verdict == tooNarrow && widenings < mostWidenings:
			widenings++
		case verdict == converged || centres == mostCentres:
			return nil
		case a.warmth == Warm || a.warmth == Forecast && centres > 1:
			return errFarStart
		default:
			for _, s := range a.screens {
				s.wanted = 0
			}
			centre, centres = a.measure(), centres+1
		}
	}
	return ctx.Err()
}

// measure measures the present positions, around which to screen the scenarios.
func (a *approach) measure() *model.Portfolio {
	centre := a.observer.Try(a.model.Clamp(a.at.Positions))
	a.at.MoveTo(a.model, centre)
	a.report()
	return centre
}

// screenSize returns how many scenarios may change side between a sample's
// optimum and the true one. The error in a quantile fitted with k variables to
// m scenarios covers a probability of about √(q (1−q) k / m), for a tail q. The
// screen takes several times that: more where the density is steep, and more
// where the variables are few, since the error then varies more.
func (a *approach) screenSize(c partition.Cut) int {
	rows, least := float64(len(c.Losses)), screenRows*a.active()
	if a.warmth == Forecast {
		return max(int(forecastShare*rows), least)
	}
	const probes = 4096
	above := 1.0
	for k := range probes {
		if c.Losses[int(vector.Golden(k)*rows)] > c.Threshold {
			above++
		}
	}
	tail, active := min(above/probes, 0.5), float64(a.active())
	sampled := max(float64(a.sampled), leastSquaresRows*active)
	if a.warmth == Warm {
		sampled = max(sampled, 2*sampleShare*rows) // a fair guess at a warm start's worth
	}
	share := (10 + 35/math.Sqrt(active)) * (1 - 0.75*tail) * math.Sqrt(tail*(1-tail)*active/sampled)
	return max(int(share*rows), least)
}
