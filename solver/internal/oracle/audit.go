package oracle

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/tailopt/tailopt/solver"
)

// Kind classes a finding.
type Kind string

// The kinds of finding. All but Undecided are faults of the solver. An UnprovenBound
// may be true, but its envelopes do not show it.
const (
	WrongStatus    Kind = "wrong status"
	BadBound       Kind = "bad bound"
	UnprovenBound  Kind = "unproven bound"
	BrokenLimit    Kind = "broken limit"
	WrongFigure    Kind = "wrong figure"
	BadExplanation Kind = "bad explanation"
	Imprecise      Kind = "imprecise answer"
	Undecided      Kind = "undecided by the oracle"
)

// Kinds lists them.
var Kinds = []Kind{WrongStatus, BadBound, UnprovenBound, BrokenLimit, WrongFigure, BadExplanation, Imprecise, Undecided}

// Finding is something that an audit found.
type Finding struct {
	Kind   Kind
	Detail string
}

func (f Finding) String() string { return string(f.Kind) + ": " + f.Detail }

func (f Finding) isFalsehood() bool { return f.Kind != Imprecise && f.Kind != Undecided }

// Run is what the solver said of a case, at its default gap.
type Run struct {
	Events []solver.Progress
	Result *solver.Result
}

const (
	// limitTolerance is the share of its scale by which a limit may be broken.
	limitTolerance = 1e-8
	// rounding is the share of its scale by which a recomputed figure may differ.
	rounding = 1e-11
	// oracleError is the share of its scale to which the textbook's optimum is known.
	oracleError = 2e-9
	defaultGap  = 1e-7
)

// Certify checks a run by its own evidence: its figures and limits are recomputed in
// extended arithmetic, and its bound from its envelopes. The textbook program is
// solved only where that evidence cannot settle the status.
func Certify(ctx context.Context, c Case, run Run) []Finding {
	c.byCuts = !c.Discrete() && len(c.Names) <= 12 && len(c.Rows) > 60
	a := &audit{Case: c.measured(), Run: run}
	if a.certify(ctx); !a.settled && !slices.ContainsFunc(a.findings, Finding.isFalsehood) {
		answer, err := a.reference(ctx)
		a.compare(answer, err)
	}
	return a.findings
}

// Audit certifies runs, and also holds each against the textbook's answer. If
// thorough, it checks their explanations too, which takes many more programs.
func Audit(ctx context.Context, c Case, thorough bool, runs ...Run) [][]Finding {
	c = c.measured()
	answer, err := c.reference(ctx)
	findings := make([][]Finding, len(runs))
	for k, run := range runs {
		a := &audit{Case: c, Run: run}
		a.certify(ctx)
		if a.settled && run.Result.Status == solver.Optimal && err == nil && answer.Status == solver.Unbounded && answer.ray == nil {
			// HiGHS's word stands against a certificate. Cutting planes must show their ray.
			c.byCuts = true
			answer, err = c.reference(ctx)
		}
		a.compare(answer, err)
		if thorough && len(a.findings) == 0 && err == nil && c.WellConditioned() {
			a.checkExplanations(ctx, answer)
		}
		findings[k] = a.findings
	}
	return findings
}

// reference is the textbook's answer, confirmed by the evaluator.
func (c Case) reference(ctx context.Context) (Answer, error) {
	answer, err := c.Solve(ctx)
	if err == nil && answer.Status == solver.Optimal {
		err = c.confirm(answer)
	} else if err == nil && answer.ray != nil {
		err = c.confirmRay(answer)
	}
	return answer, err
}

// confirm checks the textbook's answer with the evaluator.
func (c Case) confirm(answer Answer) error {
	if name, share := c.Violation(answer.Positions); !(share <= limitTolerance) {
		return fmt.Errorf("%w: its positions break %s by %g", ErrUndecided, name, share)
	}
	if value := c.Objective(answer.Positions); !near(value, answer.Objective, oracleError*c.ObjectiveScale(answer.Positions)) {
		return fmt.Errorf("%w: its program says %v and its positions %v", ErrUndecided, answer.Objective, value)
	}
	return nil
}

// confirmRay checks with the evaluator that the textbook's ray gains more than rounding, or
// for a ratio that it has an excess return and no risk.
func (c Case) confirmRay(answer Answer) error {
	x, risk := answer.ray, c.Problem.Risk
	if c.Problem.Objective != solver.MaxRatio {
		if gain, gross := c.gainAlong(x); !(gain > exactRepeat*gross) {
			return fmt.Errorf("%w: its ray gains %g, from terms of %g", ErrUndecided, gain, gross)
		}
		return nil
	}
	if answer.one > 0 {
		floats.Scale(c.Size/answer.one, x)
	} else {
		floats.Scale(c.Size/floats.Norm(x, inf), x)
		c = c.cone()
	}
	if value := c.Risk(risk, x); !(value <= oracleError*c.riskScale(risk, x)) {
		return fmt.Errorf("%w: its ray has a risk of %g", ErrUndecided, value)
	}
	if !c.hasExcess(x) {
		return fmt.Errorf("%w: its ray has a return of only %g", ErrUndecided, c.Return(x))
	}
	return nil
}

// Positions returns the values of a result's positions, or nil.
func Positions(result *solver.Result) (x []float64) {
	for _, position := range result.Positions {
		x = append(x, position.Value)
	}
	return x
}

type audit struct {
	Case
	Run
	x        []float64
	findings []Finding
	// settled is set once the run's own evidence has proved its status and bounds.
	settled bool
}

func (a *audit) report(kind Kind, format string, args ...any) {
	a.findings = append(a.findings, Finding{kind, fmt.Sprintf(format, args...)})
}

// decided records an error of the oracle, and reports whether there was none.
func (a *audit) decided(err error) bool {
	if err != nil {
		a.report(Undecided, "%v", err)
	}
	return err == nil
}

func near(got, want, tolerance float64) bool { return math.Abs(got-want) <= tolerance }

func (a *audit) expect(what string, got *float64, want, scale float64) {
	if got == nil {
		a.report(WrongFigure, "%s is absent, want %v", what, want)
	} else if !near(*got, want, rounding*max(scale, math.Abs(want))) {
		a.report(WrongFigure, "%s is %v, want %v", what, *got, want)
	}
}

// checkEvents checks that bounds only tighten, up to the result's own. Each pair
// then encloses the optimum if the last one does.
func (a *audit) checkEvents() {
	lower, upper := -inf, inf
	final := solver.Progress{LowerBound: a.Result.LowerBound, UpperBound: a.Result.UpperBound}
	events := a.Events
	if a.Result.Status != solver.Infeasible && a.Result.Status != solver.Unbounded {
		events = append(slices.Clip(events), final)
	}
	var seen []float64
	for k, event := range events {
		if !(lower <= event.LowerBound && event.LowerBound <= event.UpperBound && event.UpperBound <= upper) {
			a.report(BadBound, "event %d of %d has [%v, %v] after [%v, %v]", k+1, len(events), event.LowerBound, event.UpperBound, lower, upper)
			return
		}
		lower, upper = event.LowerBound, event.UpperBound
		if event.Positions != nil && !slices.Equal(event.Positions, seen) {
			seen = event.Positions
			if name, share := a.Violation(seen); !(share <= limitTolerance) {
				a.report(BrokenLimit, "event %d breaks %s by %g of its scale", k+1, name, share)
			}
		}
	}
	proven, attained := a.oriented(lower, upper)
	if a.Result.Status == solver.Unbounded && a.Problem.Objective != solver.MaxRatio && proven > -inf ||
		a.Result.Status == solver.Infeasible && a.Problem.Objective != solver.MaxRatio && attained < inf {
		a.report(BadBound, "a problem with no optimum streamed [%v, %v]", lower, upper)
	}
}

// oriented returns bounds as they would be if the objective were minimised.
func (a *audit) oriented(lower, upper float64) (proven, attained float64) {
	if a.Sign() < 0 {
		return -upper, -lower
	}
	return lower, upper
}

// checkPositions recomputes every figure of the result from its positions.
func (a *audit) checkPositions() {
	r, p, x := a.Result, a.Problem, a.x
	limits := a.limits(x)
	if name, share := worstBreach(limits); !(share <= limitTolerance) {
		a.report(BrokenLimit, "%s is broken by %g of its scale", name, share)
	}
	value, scale := a.Objective(x), a.ObjectiveScale(x)
	a.expect("the objective", r.Objective, value, scale)
	a.expect("the return", &r.Return, a.Return(x), a.gainScale(x))
	a.expect("the cost", &r.Cost, a.Cost(x), a.gainScale(x))
	gap, absoluteGap := r.UpperBound-r.LowerBound, oracleError*scale
	if floats.Norm(a.moments.size, inf) == 0 {
		absoluteGap = max(absoluteGap, rounding*a.Size) // gains that are all zero tell the solver no unit
	}
	if lower, upper := sides(p.Bounds); upper-lower < inf && a.grossGain(a.vector(p.Fixed)) == 0 && p.Budget == (solver.Range{}) {
		absoluteGap = max(absoluteGap, rounding*a.Unit*max(-lower, upper)) // nothing is forced, so the bounds set the natural loss
	}
	if r.Status == solver.Optimal && !(gap <= max(defaultGap*max(math.Abs(r.LowerBound), math.Abs(r.UpperBound)), absoluteGap) && gap < inf) {
		a.report(WrongStatus, "optimal with bounds [%v, %v]", r.LowerBound, r.UpperBound)
	}
	if within := rounding * max(scale, math.Abs(value)); !(value >= r.LowerBound-within && value <= r.UpperBound+within) && r.Status != solver.Unbounded {
		a.report(BadBound, "the positions' objective %v is outside [%v, %v]", value, r.LowerBound, r.UpperBound)
	}

	risk := p.Risk
	if risk.Measure == 0 && len(p.RiskLimits) > 0 {
		risk = p.RiskLimits[0].Risk
	}
	if risk.Measure != 0 {
		a.checkRisk(risk)
	}
	for _, report := range r.Limits {
		l, found := findLimit(limits, report.Name)
		if !found {
			continue
		}
		a.expect("the value of "+report.Name, &report.Value, l.value, l.scale)
		if slack := min(l.value-l.lower, l.upper-l.value); !near(report.Slack, slack, 1e-6*l.scale) || report.Slack < 0 {
			a.report(WrongFigure, "the slack of %s is %v, want %v", report.Name, report.Slack, slack)
		}
	}
	for _, l := range limits {
		reported := slices.ContainsFunc(r.Limits, func(report solver.LimitReport) bool { return report.Name == l.name })
		if !reported && !strings.Contains(l.name, ".") {
			a.report(WrongFigure, "%s is not reported", l.name)
		}
	}
}

func (a *audit) checkRisk(risk solver.Risk) {
	r, p := a.Result, a.Problem
	want, scale := a.Risk(risk, a.x), a.riskScale(risk, a.x)
	a.expect("the risk", r.Risk, want, scale)
	var sum, terms float64
	for _, position := range r.Positions {
		sum, terms = sum+position.RiskContribution, terms+math.Abs(position.RiskContribution)
	}
	a.expect("the sum of contributions", &sum, want, 100*max(scale, terms, a.grossGain(a.x)))
	if before := floats.AddTo(make([]float64, len(a.x)), a.vector(p.Fixed), a.vector(p.Current)); floats.Norm(before, 1) > 0 {
		a.expect("the risk before", r.RiskBefore, a.Risk(risk, before), a.riskScale(risk, before))
	}
	if !isDeviation(risk) {
		seen := a.within(risk)
		cost, benchmark := seen.Cost(a.x), a.vector(risk.Benchmark)
		for _, scenario := range r.Tail {
			loss := cost + dot(seen.Rows[scenario.Row], benchmark).plus(-1, dot(seen.Rows[scenario.Row], a.x)).float()
			a.expect(fmt.Sprintf("the loss of row %d", scenario.Row), &scenario.Loss, loss, mostLeverage*scale)
		}
	}
}

func findLimit(limits []limit, name string) (limit, bool) {
	for _, l := range limits {
		if l.name == name || l.name == strings.TrimPrefix(name, "position_") {
			return l, true
		}
	}
	return limit{}, false
}

var statusNames = map[solver.Status]string{
	solver.Optimal: "optimal", solver.Feasible: "feasible", solver.NoSolution: "no solution",
	solver.Infeasible: "infeasible", solver.Unbounded: "unbounded", solver.Imprecise: "imprecise",
}

// compare holds the status and the bounds against the textbook's answer. On
// ill-conditioned data HiGHS's word is no evidence, but its positions still are,
// since the evaluator has confirmed them.
func (a *audit) compare(answer Answer, err error) {
	r := a.Result
	imprecise := r.Status == solver.Imprecise
	if err != nil {
		a.decided(keepIf(!a.settled && !imprecise, err))
		return
	}
	if r.Status == solver.Infeasible && a.capsBelowZero() {
		return
	}
	early := r.StoppedBy != 0 && (r.Status == solver.Feasible) == (a.x != nil) && (r.Status == solver.Feasible || r.Status == solver.NoSolution)
	if r.Status != answer.Status && !early && !imprecise {
		kind := WrongStatus
		if !a.refutedBy(answer) && !a.WellConditioned() {
			kind = Undecided
		}
		if kind == WrongStatus || !a.settled {
			a.report(kind, "%s, but the textbook says %s %v: %s", statusNames[r.Status], statusNames[answer.Status], answer.Objective, r.Message)
		}
		return
	}
	if answer.Status != solver.Optimal {
		return
	}
	optimum, tolerance := a.Objective(answer.Positions), oracleError*a.ObjectiveScale(answer.Positions)
	if a.x != nil {
		tolerance = max(tolerance, oracleError*a.ObjectiveScale(a.x))
	}
	proven, attained := a.oriented(r.LowerBound, r.UpperBound)
	// Positions may break a limit by its tolerance, and gain a little by that.
	beaten := attained < a.Sign()*optimum-tolerance-defaultGap*math.Abs(optimum) && a.WellConditioned()
	if beaten && a.x != nil {
		if _, share := a.Violation(a.x); share <= rounding {
			a.report(Undecided, "the textbook's optimum %v is beaten by positions that meet every limit", optimum)
			return
		}
	}
	switch beyond := proven - a.Sign()*optimum - tolerance; {
	case beyond > a.gainByBreach(answer.Positions) || beaten:
		a.report(BadBound, "[%v, %v] excludes the optimum %v", r.LowerBound, r.UpperBound, optimum)
	case beyond > 0 && !a.settled:
		a.report(Undecided, "the textbook passes the bound by %g, but only by breaking a limit", beyond)
	}
}

// refutedBy reports that the textbook's positions disprove the run's status: that there are
// none, or none with a better ratio than a ray tends to.
func (a *audit) refutedBy(answer Answer) bool {
	x := answer.Positions
	return answer.Status == solver.Optimal &&
		(a.Result.Status == solver.Infeasible || a.Objective(x) > ceiling(a.Result)+oracleError*a.ObjectiveScale(x))
}

// lacksPrices reports a run that gives no shadow prices, where they may be of any size and
// HiGHS cannot find them.
func (a *audit) lacksPrices() bool {
	return a.Result.Status == solver.Imprecise && !a.WellConditioned()
}

// gainByBreach returns what positions gain by breaking limits within their tolerance, at the
// run's shadow prices.
func (a *audit) gainByBreach(x []float64) (gain float64) {
	limits := a.limits(x)
	if _, share := worstBreach(limits); share > 0 && a.lacksPrices() {
		return inf
	}
	for _, report := range a.Result.Limits {
		if l, found := findLimit(limits, report.Name); found && report.ShadowPrice != nil {
			gain += math.Abs(*report.ShadowPrice) * max(l.lower-l.value, l.value-l.upper, 0)
		}
	}
	return gain
}

// Err joins the findings. A run that the oracle could not decide has not passed.
func Err(findings []Finding) (err error) {
	for _, finding := range findings {
		err = errors.Join(err, errors.New(finding.String()))
	}
	return err
}
