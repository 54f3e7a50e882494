package regression

import (
	"fmt"
	"math"

	"github.com/tailopt/tailopt/riskcore"
	"github.com/tailopt/tailopt/scenario"
)

// Model is what a regression leaves to predict with.
type Model struct {
	// Kind and Response say what was fitted. They do not affect a prediction.
	Kind     Kind
	Response string
	// Terms has the predictors and the basis terms, each with its name.
	Terms []Term
	// Equations has one for each level.
	Equations []Equation
}

// Equation predicts the intercept plus each coefficient times its term.
type Equation struct {
	Level     float64
	Intercept float64
	// Coefficients are in the order of the model's terms.
	Coefficients []float64
}

// Predict returns the prediction of one of the model's equations, by its index, for
// every row of a matrix that has the columns which the terms use. Columns are
// matched by name. Bad input gets a [scenario.InputError].
func (m Model) Predict(equation int, rows *scenario.Matrix) ([]float64, error) {
	terms, err := m.bind(rows.Names())
	if err != nil {
		return nil, err
	}
	return m.Equations[equation].predict(nil, terms, rows)
}

// Check reports the first fault of the model on the named columns.
func (m Model) Check(names []string) error {
	_, err := m.bind(names)
	return err
}

func (m Model) bind(names []string) ([]boundTerm, error) {
	h := newHeader(names)
	terms := make([]boundTerm, len(m.Terms))
	for j, term := range m.Terms {
		var err error
		if terms[j], err = h.bind(fmt.Sprintf("terms[%d]", j), term); err != nil {
			return nil, err
		}
	}
	if len(m.Equations) == 0 || len(m.Equations) > maxLevels {
		return nil, invalid("equations", "a model has from 1 to %d equations, not %d", maxLevels, len(m.Equations))
	}
	for k, e := range m.Equations {
		field := fmt.Sprintf("equations[%d]", k)
		if len(e.Coefficients) != len(terms) {
			return nil, invalid(field, "%d coefficients for %d terms", len(e.Coefficients), len(terms))
		}
		for _, c := range append([]float64{e.Intercept}, e.Coefficients...) {
			if !finite(c) {
				return nil, invalid(field, "a coefficient is %g", c)
			}
		}
	}
	return terms, distinct(terms)
}

// at returns the prediction for one row.
func (e Equation) at(terms []boundTerm, row []float64) float64 {
	value := e.Intercept
	for j, c := range e.Coefficients {
		value += c * terms[j].at(row)
	}
	return value
}

// predict returns the prediction for every row, in dst if that is large enough.
func (e Equation) predict(dst []float64, terms []boundTerm, matrix *scenario.Matrix) ([]float64, error) {
	positions := make([]float64, matrix.Columns())
	var others []int
	for j, term := range terms {
		if term.linear() {
			positions[term.columns[0]] -= e.Coefficients[j]
		} else {
			others = append(others, j)
		}
	}
	dst = matrix.Losses(dst, positions)
	return dst, eachRow(matrix, func(i int, read func() []float64) error {
		var row []float64
		if len(others) > 0 {
			row = read()
		}
		for _, j := range others {
			value := terms[j].at(row)
			if !finite(value) {
				return terms[j].undefinedAt(i, row)
			}
			dst[i] += e.Coefficients[j] * value
		}
		if dst[i] += e.Intercept; !finite(dst[i]) {
			return &scenario.InputError{Row: new(i), Reason: "the prediction overflows"}
		}
		return nil
	})
}

// Surrogate describes the distribution of a model's predictions, which stand in for
// the response (Rockafellar, Royset and Miranda, 2013, section 6.2).
type Surrogate struct {
	Mean, StandardDeviation float64
	// Tails has one entry for each level asked for.
	Tails []Tail
	// FailureProbability is that of a prediction above the threshold, and
	// BufferedFailureProbability that of the upper tail whose mean is the threshold.
	FailureProbability, BufferedFailureProbability float64
}

// Tail is the upper tail of predictions at one level.
type Tail struct {
	Level                              float64
	Quantile, Superquantile, Expectile float64
}

// Summarise describes predictions under the probabilities of their rows, which are
// nil if equal.
func Summarise(predictions, probabilities, levels []float64, threshold float64) (Surrogate, error) {
	if !finite(threshold) {
		return Surrogate{}, invalid("failure_threshold", "%g is not finite", threshold)
	}
	if len(levels) > maxLevels {
		return Surrogate{}, invalid("levels", "%d levels are more than the limit of %d", len(levels), maxLevels)
	}
	s := Surrogate{
		Mean:                       riskcore.Mean(predictions, probabilities),
		StandardDeviation:          math.Sqrt(riskcore.Variance(predictions, probabilities)),
		FailureProbability:         riskcore.FailureProbability(threshold, predictions, probabilities),
		BufferedFailureProbability: riskcore.BufferedFailureProbability(threshold, predictions, probabilities),
	}
	for k, level := range levels {
		if err := checkLevel(fmt.Sprintf("levels[%d]", k), level); err != nil {
			return Surrogate{}, err
		}
		s.Tails = append(s.Tails, Tail{
			Level:         level,
			Quantile:      riskcore.LowerQuantile(level, predictions, probabilities),
			Superquantile: riskcore.Superquantile(level, predictions, probabilities),
			Expectile:     riskcore.Expectile(level, predictions, probabilities),
		})
	}
	return s, nil
}
