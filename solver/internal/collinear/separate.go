package collinear

import (
	"context"
	"math"
	"slices"

	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/pass"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
)

const (
	// mostRounds limits the rounds of separation. Each gains at least five digits.
	mostRounds = 4
	// separated is the share of its variance that a combination must have to itself.
	separated = 0.01
	// exactly is the residual at which the weights of a null combination need no refining.
	exactly = 16 * tolerance.Rounding
	// fewColumns is how many columns are examined even if they outnumber the scenarios.
	fewColumns = 256
)

// separation is a model's scenarios with some columns replaced by combinations.
type separation struct {
	// model is the original, implied has the bounds that its limits imply, and room has
	// those that keep a trade from being distant.
	model, implied, room *model.Model
	// seen has the scenarios in which instruments are judged to repeat one another.
	seen *pass.Scenarios
	// data has a combination's gains less their mean, or its constant gain if it is null.
	data  *pass.Scenarios
	gains []float64
	basis model.Basis
	// These have, by column, a combination's MeanError, the furthest that its gain is from
	// its mean as a share of its gross loss, and whether that makes it null.
	meanErrors map[int]model.MeanError
	residuals  map[int]float64
	null       map[int]bool
	// light lists the variables that hardly move the loss, and extents has the [model.Size.Extents].
	light   []int
	extents []float64
}

// separate returns nil if the instruments that can be traded without limit are well conditioned.
// A close look takes in all that can change sign, and those that repeat others less nearly.
func separate(ctx context.Context, m *model.Model, closely bool) (*separation, error) {
	s := &separation{model: m, implied: m.Implied(), seen: seenBy(m), data: seenBy(m), meanErrors: map[int]model.MeanError{}, residuals: map[int]float64{}, null: map[int]bool{}}
	// A ratio does not care how slight its risk and return become.
	_, ratio := m.Objective.(model.Ratio)
	if s.room = s.implied; closely || ratio {
		s.room = opened(s.implied)
	}
	free, oneSided := s.candidates(closely)
	combined := class{pivot: separated}
	for round := 0; round < mostRounds && ctx.Err() == nil; round++ {
		count := len(free.columns) + len(oneSided.columns) + len(combined.columns)
		found := find(ctx, s.data, sampleFor(s.data, count), free, oneSided, combined)
		if len(s.reaching(ctx, found)) > 0 {
			// A master is like a sample, so what repeats in one does harm though a few scenarios tell it apart.
			free.pivot, oneSided.pivot = max(free.pivot, tolerance.IllConditioned), max(free.pivot, tolerance.IllConditioned)
			found = find(ctx, s.data, s.data.Sample(s.data.Rows()), free, oneSided, combined)
		}
		isFound := func(j int) bool {
			return slices.ContainsFunc(found, func(c model.Combination) bool { return c.Column == j })
		}
		free.columns, oneSided.columns = slices.DeleteFunc(free.columns, isFound), slices.DeleteFunc(oneSided.columns, isFound)
		if found = s.reaching(ctx, found); len(found) == 0 {
			break
		}
		if err := s.replace(ctx, found); err != nil {
			return nil, err
		}
		combined.columns = nil
		for _, c := range s.basis {
			if s.residuals[c.Column] > exactly {
				combined.columns = append(combined.columns, c.Column)
			}
		}
	}
	if len(s.basis) == 0 {
		return nil, nil
	}
	if err := s.flatten(); err != nil {
		return nil, err
	}
	return s, s.confine(ctx)
}

// candidates returns the columns that vary, cost nothing to trade, and can move far
// enough, on both sides or on one, to be a leg of a distant trade.
func (s *separation) candidates(closely bool) (free, oneSided class) {
	m := s.room
	// A variance squares the condition number, and so does a curve's metric.
	free.pivot = tolerance.Collinear
	if closely {
		free.pivot = tolerance.Suspect
	} else if m.Objective.Minimised().Deviation.Squared() || m.Curved() {
		free.pivot = tolerance.IllConditioned
	}
	oneSided.pivot = free.pivot
	guess, paid := s.model.Guess(), m.Objective.Minimised().PaysCosts() && m.Costs != nil
	for j, deviation := range s.seen.Deviations() {
		distant := m.Distant(j) / tolerance.Offsetting
		down, up := guess[j]-m.Lower[j] > distant, m.Upper[j]-guess[j] > distant
		switch {
		case deviation == 0, paid && m.Costs.Rates[j]*distant > m.Size.Loss/tolerance.Distant:
		case down && up:
			free.columns = append(free.columns, j)
		case down || up:
			oneSided.columns = append(oneSided.columns, j)
		}
	}
	// Far more instruments than scenarios repeat one another as a matter of course.
	if len(free.columns)+len(oneSided.columns) > max(m.Data.Rows(), fewColumns) {
		oneSided.columns = nil
	}
	if len(free.columns) > max(m.Data.Rows(), fewColumns) {
		free.columns = nil
	}
	return free, oneSided
}

// replace puts combinations of the present columns in the places of their own columns.
func (s *separation) replace(ctx context.Context, found model.Basis) error {
	if s.gains == nil {
		s.gains = s.seen.Gains(nil)
	}
	for k, c := range found {
		found[k].Weights = s.basis.Positions(c.Weights)
	}
	for _, c := range found {
		if ctx.Err() != nil {
			return ctx.Err()
		}
		s.basis = append(slices.DeleteFunc(s.basis, func(old model.Combination) bool { return old.Column == c.Column }), c)
		s.setColumn(c)
	}
	return s.survey()
}

func (s *separation) survey() error {
	matrix, err := scenario.New(s.seen.Names(), s.gains, s.seen.Probabilities())
	s.data = pass.Over(matrix)
	return err
}

func (s *separation) setColumn(c model.Combination) {
	losses, furthest := s.seen.CompensatedDistribution(c.Weights, nil), 0.0
	for row, loss := range losses.Losses {
		if s.gains[row*s.seen.Columns()+c.Column] = losses.Mean - loss; losses.Probability(int32(row)) > 0 {
			furthest = max(furthest, math.Abs(losses.Mean-loss))
		}
	}
	s.meanErrors[c.Column], s.residuals[c.Column] = s.model.MeanError(c.Weights), furthest/s.gross(c.Weights)
}

// gross is the gross loss of a trade, in which cash counts as a typical instrument.
func (s *separation) gross(trade []float64) (total float64) {
	for j, weight := range trade {
		total += math.Abs(weight) * s.size(j)
	}
	return total
}

func (s *separation) size(j int) float64 {
	if deviation := s.seen.Deviations()[j]; deviation > 0 {
		return math.Hypot(deviation, s.seen.Means()[j])
	}
	return s.model.Size.AmpleLoss() / s.model.Size.Ample
}

// flatten gives each null combination a constant gain. It also drops the legs that are the
// noise of its regression: a limit on one would seem to be moved by a huge enough trade.
func (s *separation) flatten() error {
	noise := tolerance.Null
	for _, residual := range s.residuals {
		if residual > tolerance.Null {
			noise = min(noise, max(tolerance.ChanceNull*residual, exactly))
		}
	}
	for _, c := range s.basis {
		if s.residuals[c.Column] > noise && !s.null[c.Column] {
			continue
		}
		gross := s.gross(c.Weights)
		for j, weight := range c.Weights {
			if j != c.Column && math.Abs(weight)*s.size(j) < exactly*gross {
				c.Weights[j] = 0
			}
		}
		losses := s.seen.CompensatedDistribution(c.Weights, nil)
		gain := -(losses.Offset + losses.Mean)
		if math.Abs(gain) <= tolerance.Null*gross {
			gain = 0
		}
		for row := range losses.Losses {
			s.gains[row*s.seen.Columns()+c.Column] = gain
		}
		s.meanErrors[c.Column], s.null[c.Column] = s.model.MeanError(c.Weights), true
	}
	if len(s.null) == 0 {
		return nil
	}
	return s.survey()
}

// slopes returns the linear part of an expression in the new variables.
func (s *separation) slopes(e model.Expression) []float64 {
	out := slices.Clone(e.Linear)
	for _, c := range s.basis {
		slope, terms := e.Slope(c.Weights, s.meanErrors[c.Column])
		// Each weight is known only to a share of the whole combination.
		for j, weight := range c.Weights {
			if deviation := s.seen.Deviations()[j]; weight != 0 && deviation > 0 && e.Mean == 0 {
				terms = max(terms, math.Abs(e.Linear[j])*s.model.GrossDeviation(c.Weights)/deviation)
			}
		}
		if out[c.Column] = slope; s.null[c.Column] && math.Abs(slope) <= tolerance.Null*(terms+math.Abs(e.Mean)*s.model.GrossLoss(c.Weights)) {
			out[c.Column] = 0
		}
	}
	return out
}
