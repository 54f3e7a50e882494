package regression

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/tailopt/tailopt/riskcore"
	"github.com/tailopt/tailopt/scenario"
)

// Limits on a problem, which keep a result within one message.
const (
	maxLevels       = 1000
	maxCoefficients = 25_000 // over all levels
	maxPlotPoints   = 2000
	maxPlotValues   = 100_000
	maxIntervals    = 1_000_000
	maxResamples    = 100_000
)

// plan is a problem that has been checked against the names of the columns.
type plan struct {
	Problem
	header   header
	response int
	// terms has the predictors, then the problem's own terms.
	terms []boundTerm
}

// Check reports the first fault of a problem or its options on the named columns,
// as a [scenario.InputError]. Faults that depend on the rows show in [Regress].
func Check(names []string, problem Problem, options Options) error {
	_, err := newPlan(names, problem, options)
	return err
}

func newPlan(names []string, problem Problem, options Options) (*plan, error) {
	p := &plan{Problem: problem, header: newHeader(names)}
	for _, check := range []func() error{
		p.bindTerms, p.checkLevels, p.checkIntercept, p.checkFormulation, p.checkQuadrature, p.checkLocality, p.checkInference, p.checkSize, options.check,
	} {
		if err := check(); err != nil {
			return nil, err
		}
	}
	if p.Kind == LeastSquares {
		p.Levels = []float64{0}
	}
	return p, nil
}

func (p *plan) bindTerms() (err error) {
	if p.Response == "" {
		return invalid("response", "name the column to explain")
	}
	if p.response, err = p.header.find("response", p.Response); err != nil {
		return err
	}
	predictors := p.Predictors
	if len(predictors)+len(p.Terms) == 0 {
		predictors = slices.Delete(slices.Clone(p.header.names), p.response, p.response+1)
	}
	for k, name := range predictors {
		if err := p.addTerm(fmt.Sprintf("predictors[%d]", k), Term{Factors: []Factor{{name, 1}}}); err != nil {
			return err
		}
	}
	for k, term := range p.Terms {
		if err := p.addTerm(fmt.Sprintf("terms[%d]", k), term); err != nil {
			return err
		}
	}
	return distinct(p.terms)
}

func (p *plan) addTerm(field string, term Term) error {
	bound, err := p.header.bind(field, term)
	if err != nil {
		return err
	}
	if slices.Contains(bound.columns, p.response) {
		return &scenario.InputError{Field: field, Column: p.Response, Reason: "the response cannot explain itself"}
	}
	p.terms = append(p.terms, bound)
	return nil
}

func (p *plan) checkLevels() error {
	switch {
	case p.Kind < LeastSquares || p.Kind > Superquantile:
		return invalid("kind", "choose least squares, quantile, expectile, piecewise-linear expectile or superquantile")
	case p.Kind == LeastSquares && len(p.Levels) > 0:
		return invalid("levels", "least squares takes no level")
	case p.Kind != LeastSquares && len(p.Levels) == 0:
		return invalid("levels", "give at least one level, such as 0.9")
	case len(p.Levels) > maxLevels:
		return invalid("levels", "%d levels are more than the limit of %d", len(p.Levels), maxLevels)
	}
	for k, level := range p.Levels {
		field := fmt.Sprintf("levels[%d]", k)
		if err := checkLevel(field, level); err != nil {
			return err
		}
		switch {
		case 1-level == 1:
			return invalid(field, "%g cannot be told from 0", level)
		case slices.Contains(p.Levels[:k], level):
			return invalid(field, "%g is given twice", level)
		case p.Kind == ExpectileLinear && level == 0.5:
			return invalid(field, "at 0.5 the piecewise-linear expectile error is zero for any slopes; the mean is fitted by least squares")
		}
	}
	return nil
}

func checkLevel(field string, level float64) error {
	if 0 < level && level < 1 {
		return nil
	}
	return invalid(field, "%g is not a fraction strictly between 0 and 1, such as 0.95", level)
}

func (p *plan) checkIntercept() error {
	switch {
	case !p.NoIntercept:
	case !p.squared() && p.Kind != Quantile:
		return invalid("no_intercept", "the superquantile and the piecewise-linear expectile are estimated by the intercept itself, "+
			"so they need one; least squares, the quantile and the expectile can be fitted through the origin")
	case len(p.terms) == 0:
		return invalid("no_intercept", "there is no predictor, so nothing is left to fit")
	}
	return nil
}

func (p *plan) checkFormulation() error {
	switch {
	case p.Formulation < ByDeviation || p.Formulation > ByFullProgram:
		return invalid("formulation", "there is no such formulation")
	case p.Formulation == ByError && p.Kind != ExpectileLinear:
		return invalid("formulation", "only the piecewise-linear expectile has a separate fit by error")
	case p.Formulation == ByFullProgram && p.squared():
		return invalid("formulation", "least squares and the expectile are not linear programs")
	}
	return nil
}

func (p *plan) checkQuadrature() error {
	q := p.Quadrature
	switch {
	case q == nil:
	case p.Kind != Superquantile:
		return invalid("quadrature", "only the superquantile has an integral to approximate")
	case q.Rule < riskcore.LeftRule || q.Rule > riskcore.SimpsonRule:
		return invalid("quadrature.rule", "choose the left, right or Simpson rule")
	case q.Intervals < 0 || q.Intervals > maxIntervals:
		return invalid("quadrature.intervals", "%d is not between 1 and %d", q.Intervals, maxIntervals)
	case q.Rule == riskcore.SimpsonRule && q.Intervals%2 == 1:
		return invalid("quadrature.intervals", "Simpson's rule needs an even number, not %d", q.Intervals)
	}
	return nil
}

func (p *plan) checkLocality() error {
	l := p.Locality
	switch {
	case l == nil:
		return nil
	case len(l.Point) == 0:
		return invalid("locality.point", "give a value for at least one column")
	case l.Kernel < InverseDistance || l.Kernel > Gaussian:
		return invalid("locality.kernel", "there is no such kernel")
	case l.Bandwidth < 0 || !finite(l.Bandwidth):
		return invalid("locality.bandwidth", "%g is not a positive number", l.Bandwidth)
	}
	for _, name := range slices.Sorted(maps.Keys(l.Point)) {
		if _, err := p.header.find("locality.point", name); err != nil {
			return err
		}
		switch {
		case name == p.Response:
			return &scenario.InputError{Field: "locality.point", Column: name, Reason: "weighting rows by their response would bias the fit"}
		case !finite(l.Point[name]):
			return &scenario.InputError{Field: "locality.point", Column: name, Reason: "the value is not finite"}
		}
	}
	return nil
}

func (p *plan) checkInference() error {
	in := p.Inference
	switch {
	case in == nil:
		return nil
	case in.Estimator < AutoEstimator || in.Estimator > Bootstrap:
		return invalid("inference.estimator", "there is no such estimator")
	case in.Estimator == Sandwich && !p.hasSandwich():
		return invalid("inference.estimator", "the sandwich serves least squares, the quantile and the expectile; use the bootstrap")
	case in.Resamples != 0 && !p.bootstraps():
		return invalid("inference.resamples", "only the bootstrap resamples; choose it as the estimator")
	case in.Resamples < 0 || in.Resamples == 1 || in.Resamples > maxResamples:
		return invalid("inference.resamples", "%d is not between 2 and %d", in.Resamples, maxResamples)
	}
	return checkLevel("inference.confidence", in.confidence())
}

func (p *plan) checkSize() error {
	levels := max(len(p.Levels), 1)
	switch most := min(maxPlotPoints, maxPlotValues/levels); {
	case levels*len(p.terms) > maxCoefficients:
		return invalid("levels", "%d levels of %d terms are more than the limit of %d coefficients", levels, len(p.terms), maxCoefficients)
	case p.PlotPoints < 0 || p.PlotPoints > maxPlotPoints:
		return invalid("plot_points", "%d is not between 0 and %d", p.PlotPoints, maxPlotPoints)
	default:
		p.PlotPoints = min(p.PlotPoints, most)
	}
	return nil
}

func (o Options) check() error {
	if gap := o.RelativeGap; gap != nil && !(*gap >= 0 && finite(*gap)) {
		return invalid("options.relative_gap", "%g is not a number from zero up", *gap)
	}
	if o.TimeLimit < 0 {
		return invalid("options.time_limit", "%v is negative", o.TimeLimit)
	}
	return nil
}

// squared reports whether the kind's error is a mean square.
func (p Problem) squared() bool { return p.Kind == LeastSquares || p.Kind == Expectile }

func (p Problem) hasSandwich() bool { return p.squared() || p.Kind == Quantile }

func (p Problem) bootstraps() bool {
	return p.Inference != nil && (p.Inference.Estimator == Bootstrap || !p.hasSandwich())
}

func (in *Inference) confidence() float64 { return cmp.Or(in.Confidence, 0.95) }

func (in *Inference) resamples() int { return cmp.Or(in.Resamples, 200) }
