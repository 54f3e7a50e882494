package solver

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/solver/highs"
	"github.com/tailopt/tailopt/solver/internal/check"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
)

// Check reports the first fault of a problem or its options on the named
// instruments, as a [scenario.InputError], or as [highs.ErrMissing] if they need
// HiGHS and it is not there. Solve checks too; Check serves to fail before the
// scenarios are read.
func Check(names []string, problem Problem, options Options) error {
	c := &checker{check.New(names, problem.Fixed), names}
	c.objective(problem)
	c.limits(problem)
	c.trading(problem)
	c.options(problem, options)
	if c.Err == nil && options.engineFor(problem) != Dense {
		_, _, c.Err = highs.Library()
	}
	return c.Err
}

// checkOn returns the fault that a check has found, or else the first that only the scenarios show.
func (p Problem) checkOn(scenarios *scenario.Matrix, err error) error {
	for field, risk := range p.risks {
		if err == nil {
			err = risk.checkRows(field, scenarios)
		}
	}
	return err
}

// checker checks the parts of a problem.
type checker struct {
	*check.Checker
	names []string
}

func (c *checker) objective(p Problem) {
	c.Require(p.Objective >= MinRisk && p.Objective <= RiskBudget, "objective", "unknown objective")
	if p.Objective != MaxReturn || p.Risk.Measure != 0 {
		c.risk("risk", p.Risk, p.Objective != MaxReturn && p.Objective != MaxRatio)
	}
	c.Number("risk_aversion", p.RiskAversion)
	c.Require(p.Objective != MaxUtility || p.RiskAversion > 0, "risk_aversion",
		"max_utility needs a positive risk aversion, not %v; with none, use max_return", p.RiskAversion)
	c.Require(p.Objective == MaxUtility || p.RiskAversion == 0, "risk_aversion", "applies to the objective max_utility only")
	c.Number("risk_free", p.RiskFree)
	c.Require(p.Objective == MaxRatio || p.RiskFree == 0, "risk_free", "applies to the objective max_ratio only")
	c.Values("expected_returns", p.ExpectedReturns)
	if c.Require(p.Objective == RiskBudget || len(p.RiskBudgets) == 0, "risk_budgets", "applies to the objective risk_budget only"); p.Objective == RiskBudget {
		c.budgets(p)
	}
}

func (c *checker) budgets(p Problem) {
	lower, upper := p.Budget.sides()
	c.Require(p.Budget == Range{} || lower == upper && lower > 0, "budget", "risk_budget scales the positions to one positive sum; set min and max to it")
	c.Require(!p.isDiscrete(), "objective", "risk_budget holds every instrument in the amount that its share sets, so it takes no rule on counts, least sizes or lots")
	for _, name := range slices.Sorted(maps.Keys(p.RiskBudgets)) {
		c.Traded("risk_budgets", name)
		c.NonNegative("risk_budgets."+name, p.RiskBudgets[name])
	}
	shared := false
	for j, share := range p.shares(c.names) {
		shared = shared || share > 0
		c.Require(share == 0 || len(p.Risk.Instruments) == 0 || slices.Contains(p.Risk.Instruments, c.names[j]), "risk_budgets",
			"%q is not among risk.instruments, so it has no risk to budget; give it a share of 0", c.names[j])
	}
	c.Require(shared, "risk_budgets", "at least one traded instrument needs a positive share")
}

func (c *checker) risk(field string, r Risk, allowSquared bool) {
	traits := r.Measure.Traits()
	c.Require(traits.Key != "", field+".measure", "a measure is needed: %s", measureKeys("or", func(Traits) bool { return true }))
	c.Require(!traits.Squared || allowSquared, field+".measure", "%s serves only as the risk of min_risk, max_utility and risk_budget; use %s here",
		traits.Key, measureKeys("or", func(t Traits) bool { return !t.Squared }))
	if traits.HasLevel {
		c.riskLevel(field+".level", r)
	} else {
		c.Require(r.Level == 0, field+".level", "only %s take a level", measureKeys("and", func(t Traits) bool { return t.HasLevel }))
	}
	c.Values(field+".benchmark", r.Benchmark)
	c.Number(field+".target", r.Target)
	c.Require(traits.HasTarget || r.Target == 0, field+".target", "only %s take a target", measureKeys("and", func(t Traits) bool { return t.HasTarget }))
	c.Require(traits.HasPaths || r.PathLength == 0, field+".path_length", "only %s take paths", measureKeys("and", func(t Traits) bool { return t.HasPaths }))
	c.Require(r.PathLength >= 0, field+".path_length", "must not be negative")
	c.Require(r.Rows == Rows{} || r.Rows.First >= 0 && r.Rows.Count > 0, field+".rows", "rows need a first of 0 or more, and a positive count")
	for _, name := range r.Instruments {
		c.Instrument(field+".instruments", name)
	}
	for _, name := range slices.Sorted(maps.Keys(r.Benchmark)) {
		c.Require(len(r.Instruments) == 0 || slices.Contains(r.Instruments, name), field+".benchmark."+name, "%q is not among the instruments that are measured", name)
	}
	if !traits.HasMix {
		c.Require(len(r.Levels)+len(r.Weights) == 0, field+".levels", "only %s takes levels and weights", measureKeys("and", func(t Traits) bool { return t.HasMix }))
		return
	}
	c.Require(len(r.Levels) > 0, field+".levels", "%s needs at least one level", traits.Key)
	c.Require(len(r.Weights) == len(r.Levels), field+".weights", "%d weights for %d levels", len(r.Weights), len(r.Levels))
	for k, level := range r.Levels {
		c.Level(fmt.Sprintf("%s.levels[%d]", field, k), level)
	}
	total := 0.0
	for k, weight := range r.Weights {
		c.NonNegative(fmt.Sprintf("%s.weights[%d]", field, k), weight)
		total += weight
	}
	c.Require(math.Abs(total-1) <= tolerance.MixWeights, field+".weights", "the weights must sum to 1, not %v", total)
}

func (c *checker) riskLevel(field string, r Risk) {
	c.Level(field, r.Level)
	traits := r.Measure.Traits()
	c.Require(r.Level >= traits.ConvexFrom, field,
		"the %s below %v is not convex, so it cannot be minimised or limited; a level is a confidence, such as 0.99, not %v", traits.Title, traits.ConvexFrom, r.Level)
}

// measureKeys lists the measures that have some traits, with a conjunction before the last.
func measureKeys(conjunction string, have func(Traits) bool) string {
	var keys []string
	for _, m := range Measures() {
		if have(m.Traits()) {
			keys = append(keys, m.Traits().Key)
		}
	}
	if last := len(keys) - 1; last > 0 {
		return fmt.Sprintf("%s %s %s", strings.Join(keys[:last], ", "), conjunction, keys[last])
	}
	return strings.Join(keys, "")
}

func (c *checker) limits(p Problem) {
	c.Values("fixed", p.Fixed)
	c.Interval("budget", p.Budget.Min, p.Budget.Max)
	c.Interval("bounds", p.Bounds.Min, p.Bounds.Max)
	for _, name := range slices.Sorted(maps.Keys(p.PositionBounds)) {
		c.Traded("position_bounds", name)
		c.Interval("position_bounds."+name, p.PositionBounds[name].Min, p.PositionBounds[name].Max)
	}
	c.Optional("min_return", p.MinReturn, c.Number)
	c.Optional("max_gross", p.MaxGross, c.NonNegative)

	taken := make(map[string]bool)
	claim := func(field, name string) {
		key, _, _ := strings.Cut(name, ".")
		c.Require(!taken[name], field+".name", "another limit is named %q", name)
		c.Require(!slices.Contains(builtInLimits, key), field+".name", "%q is the name of a built-in limit", key)
		taken[name] = true
	}
	for k, limit := range p.Linear {
		field := fmt.Sprintf("linear[%d]", k)
		claim(field, limitName(limit.Name, "linear", k))
		c.Require(len(limit.Terms) > 0, field+".terms", "a linear limit needs at least one term")
		c.Require(limit.Min != nil || limit.Max != nil, field, "a linear limit needs a min or a max")
		c.Values(field+".terms", limit.Terms)
		c.Interval(field, limit.Min, limit.Max)
	}
	for k, limit := range p.RiskLimits {
		field := fmt.Sprintf("risk_limits[%d]", k)
		claim(field, limitName(limit.Name, "risk_limits", k))
		c.risk(field+".risk", limit.Risk, false)
		c.Number(field+".max", limit.Max)
	}
	c.rules(p, claim)
}

func (c *checker) trading(p Problem) {
	c.Values("current", p.Current)
	for _, name := range slices.Sorted(maps.Keys(p.Fixed)) {
		held, isHeld := p.Current[name]
		c.Require(!isHeld || held == p.Fixed[name], "current."+name,
			"%q is fixed at %v, so it cannot be traded from %v", name, p.Fixed[name], held)
	}
	c.Optional("max_turnover", p.MaxTurnover, c.NonNegative)
	c.NonNegative("cost_rate", p.CostRate)
	for _, name := range slices.Sorted(maps.Keys(p.CostRates)) {
		c.Instrument("cost_rates", name)
		c.NonNegative("cost_rates."+name, p.CostRates[name])
	}
}

func (c *checker) options(p Problem, o Options) {
	c.Require(o.Method >= AutoMethod && o.Method <= Dual, "options.method", "unknown method")
	c.Require(o.Engine >= AutoEngine && o.Engine <= Barrier, "options.engine", "unknown engine")
	c.Require(p.needsDense() == "" || o.Engine == AutoEngine || o.Engine == Dense, "options.engine",
		"%s makes a quadratic problem, which only the dense engine solves", p.needsDense())
	c.Optional("options.relative_gap", o.RelativeGap, c.NonNegative)
	c.Optional("options.absolute_gap", o.AbsoluteGap, c.NonNegative)
	c.Require(o.TimeLimit >= 0, "options.time_limit", "must not be negative")
	c.Require(o.IterationLimit >= 0, "options.iteration_limit", "must not be negative")
	c.Values("options.warm_start", o.WarmStart)
}
