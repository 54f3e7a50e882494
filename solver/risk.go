package solver

import (
	"maps"
	"math"
	"slices"

	"github.com/tailopt/tailopt/riskcore"
	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/solver/internal/explain"
	"github.com/tailopt/tailopt/solver/internal/measure"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/pass"
)

// Measure is a function of the loss distribution; less is better.
type Measure int

// The measures. The zero Measure is none.
const (
	Expectile Measure = iota + 1 // at a Level in [0.5, 1)
	CVaR                         // at a Level in (0, 1)
	MixedCVaR                    // Σ Weights[k] × CVaR at Levels[k]
	WorstCase                    // the largest loss that has positive probability
	Variance                     // in the objective of MinRisk and MaxUtility only
	MAD                          // the mean absolute deviation

	StandardDeviation  // the root of the variance
	LowerPartialMoment // E(L + Target)⁺
	Semideviation      // the root of E((L + Target)⁺)²
	Semivariance       // its square, wherever Variance serves
	Gini               // E|L − L′| for an independent copy L′
	EVaR               // the entropic value at risk, at a Level in (0, 1)

	MaxDrawdown     // the largest of the uncompounded drawdowns
	AverageDrawdown // their mean
	UlcerIndex      // their root mean square
	CDaR            // their CVaR, at a Level in (0, 1)
	EDaR            // their entropic value at risk, at a Level in (0, 1)
)

// definitions registers each measure.
var definitions = map[Measure]measure.Measure{
	Expectile: measure.Expectile{},
	CVaR:      measure.CVaR{},
	MixedCVaR: measure.MixedCVaR{},
	WorstCase: measure.WorstCase{},
	Variance:  measure.Variance{},
	MAD:       measure.MAD{},

	StandardDeviation:  measure.StandardDeviation{},
	LowerPartialMoment: measure.LowerPartialMoment{},
	Semideviation:      measure.Semideviation{},
	Semivariance:       measure.Semivariance{},
	Gini:               measure.Gini{},
	EVaR:               measure.EVaR{},
	MaxDrawdown:        measure.MaxDrawdown{},
	AverageDrawdown:    measure.AverageDrawdown{},
	UlcerIndex:         measure.UlcerIndex{},
	CDaR:               measure.CDaR{},
	EDaR:               measure.EDaR{},
}

// Measures lists the measures in order.
func Measures() []Measure { return slices.Sorted(maps.Keys(definitions)) }

// Traits describe a measure to a program that offers or reports it.
type Traits struct {
	// Key names the measure in a problem file, and Title in a sentence.
	Key, Title string
	// Threshold names the loss at which its tail begins, if that has a name.
	Threshold string
	// HasLevel and HasMix say whether it takes a Level, or Levels with Weights.
	HasLevel, HasMix bool
	// HasTarget says whether it takes a Target, and HasPaths whether it takes the rows as
	// periods, oldest first.
	HasTarget, HasPaths bool
	// ConvexFrom is the least level at which it can be minimised or limited.
	ConvexFrom float64
	// Monetary reports that a sure loss adds to it one for one. Otherwise it is a
	// deviation, unless it has a target or paths.
	Monetary bool
	// Squared reports that it is in the units of a loss squared. It then has no
	// envelope, and serves in neither limits nor ratios.
	Squared bool
}

// Traits returns those of the measure, which are zero if it is none.
func (m Measure) Traits() Traits {
	if definition, ok := definitions[m]; ok {
		return Traits(definition.Traits())
	}
	return Traits{}
}

// Risk is a measure applied to a portfolio's loss.
type Risk struct {
	Measure Measure
	// Level is a confidence, such as 0.99.
	Level float64
	// Levels and Weights define MixedCVaR. The weights sum to one.
	Levels, Weights []float64
	// Deviation takes the mean off the loss before it is measured.
	Deviation bool
	// Benchmark, when set, measures the loss less the loss of these positions.
	Benchmark map[string]float64
	// Target is the gain from which a partial moment measures the shortfall.
	Target float64
	// PathLength, if positive, makes every so many rows a path whose drawdown starts at zero.
	PathLength int
	// Rows and Instruments, when set, measure only those scenarios, and only those
	// positions with their costs.
	Rows        Rows
	Instruments []string
}

// Rows are Count scenarios from the First, which counts from zero. The zero value is all.
type Rows struct{ First, Count int }

func (r Risk) parts() []measure.Part {
	if definition, ok := definitions[r.Measure]; ok {
		return definition.Parts(measure.Parameters{Level: r.Level, Levels: r.Levels, Weights: r.Weights,
			Paths: measure.Paths{First: r.Rows.First, Count: r.Rows.Count, Length: r.PathLength}})
	}
	return nil
}

// CheckRows reports, as a [scenario.InputError], why a risk that has passed [Check] cannot
// be measured on these scenarios. Solve checks too.
func (r Risk) CheckRows(scenarios *scenario.Matrix) error { return r.checkRows("risk", scenarios) }

func (r Risk) checkRows(field string, scenarios *scenario.Matrix) error {
	return model.CheckRows(field, scenarios, r.Measure.Traits().HasPaths, measure.Paths{First: r.Rows.First, Count: r.Rows.Count, Length: r.PathLength})
}

// Threshold returns the loss at which the risk's tail begins, or NaN if it has none.
// Probabilities sum to one, or are nil if they are all equal.
func (r Risk) Threshold(losses, probabilities []float64) float64 {
	d, parts := measure.Distribution{Losses: losses, Probabilities: probabilities, Mean: riskcore.Mean(losses, probabilities)}, r.parts()
	if len(parts) == 0 && r.Measure.Traits().Monetary {
		return d.Mean
	}
	least := math.NaN()
	for _, part := range parts {
		if hinge, ok := part.Form.(measure.Hinge); ok {
			if threshold := hinge.Locate(d); !(least <= threshold) {
				least = threshold
			}
		}
	}
	return least
}

// Assessment is the risk of given positions, as a [Result] would report it.
type Assessment struct {
	Risk float64
	// Contributions has each column's Euler share of Risk.
	Contributions []float64
	// Tail lists the scenarios that add most to Risk, at most twenty.
	Tail []TailScenario
	// Envelope weighs the scenarios so that the expected loss is Risk, or for a
	// deviation exceeds the mean loss by it. The weights of a measure with a target or
	// paths have any sum, and weigh the loss as it reads it. A squared measure has none.
	Envelope []float64
}

// Assess measures positions, which are zero where absent. The risk must pass [Check] and
// CheckRows, except that its level may be any between 0 and 1.
func (r Risk) Assess(scenarios *scenario.Matrix, positions map[string]float64) Assessment {
	m := compile(pass.Over(scenarios), Problem{Risk: r})
	p := m.Evaluate(byColumn(scenarios, positions, nil))
	attribution := explain.Attribute(m, *m.Risk, p)
	a := Assessment{Contributions: attribution.Contributions, Tail: tailOf(attribution)}
	if a.Risk, _ = m.Risk.At(p); !r.Measure.Traits().Squared {
		a.Envelope = attribution.Envelope()
	}
	return a
}
