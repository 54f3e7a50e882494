package solver

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/tailopt/tailopt/internal/spell"
	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/solver/highs"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
)

// largestInput keeps the squares and products of a problem's numbers finite.
const largestInput = 1e100

// Check reports the first fault of a problem or its options on the named
// instruments, as a [scenario.InputError], or as [highs.ErrMissing] if they need
// HiGHS and it is not there. Solve checks too; Check serves to fail before the
// scenarios are read.
func Check(names []string, problem Problem, options Options) error {
	c := &checker{names: names, known: make(map[string]bool, len(names)), fixed: problem.Fixed}
	for _, name := range names {
		c.known[name] = true
	}
	c.objective(problem)
	c.limits(problem)
	c.trading(problem)
	c.options(problem, options)
	if c.err == nil && options.engineFor(problem) != Dense {
		_, _, c.err = highs.Library()
	}
	return c.err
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

// checker keeps the first fault that it finds.
type checker struct {
	names []string
	known map[string]bool
	fixed map[string]float64
	err   error
}

func (c *checker) require(ok bool, field, format string, args ...any) {
	if !ok && c.err == nil {
		c.err = &scenario.InputError{Field: field, Reason: fmt.Sprintf(format, args...)}
	}
}

func (c *checker) objective(p Problem) {
	c.require(p.Objective >= MinRisk && p.Objective <= RiskBudget, "objective", "unknown objective")
	if p.Objective != MaxReturn || p.Risk.Measure != 0 {
		c.risk("risk", p.Risk, p.Objective != MaxReturn && p.Objective != MaxRatio)
	}
	c.number("risk_aversion", p.RiskAversion)
	c.require(p.Objective != MaxUtility || p.RiskAversion > 0, "risk_aversion",
		"max_utility needs a positive risk aversion, not %v; with none, use max_return", p.RiskAversion)
	c.require(p.Objective == MaxUtility || p.RiskAversion == 0, "risk_aversion", "applies to the objective max_utility only")
	c.number("risk_free", p.RiskFree)
	c.require(p.Objective == MaxRatio || p.RiskFree == 0, "risk_free", "applies to the objective max_ratio only")
	c.values("expected_returns", p.ExpectedReturns)
	if c.require(p.Objective == RiskBudget || len(p.RiskBudgets) == 0, "risk_budgets", "applies to the objective risk_budget only"); p.Objective == RiskBudget {
		c.budgets(p)
	}
}

func (c *checker) budgets(p Problem) {
	lower, upper := p.Budget.sides()
	c.require(p.Budget == Range{} || lower == upper && lower > 0, "budget", "risk_budget scales the positions to one positive sum; set min and max to it")
	c.require(!p.isDiscrete(), "objective", "risk_budget holds every instrument in the amount that its share sets, so it takes no rule on counts, least sizes or lots")
	for _, name := range slices.Sorted(maps.Keys(p.RiskBudgets)) {
		c.traded("risk_budgets", name)
		c.nonNegative("risk_budgets."+name, p.RiskBudgets[name])
	}
	shared := false
	for j, share := range p.shares(c.names) {
		shared = shared || share > 0
		c.require(share == 0 || len(p.Risk.Instruments) == 0 || slices.Contains(p.Risk.Instruments, c.names[j]), "risk_budgets",
			"%q is not among risk.instruments, so it has no risk to budget; give it a share of 0", c.names[j])
	}
	c.require(shared, "risk_budgets", "at least one traded instrument needs a positive share")
}

func (c *checker) risk(field string, r Risk, allowSquared bool) {
	traits := r.Measure.Traits()
	c.require(traits.Key != "", field+".measure", "a measure is needed: %s", measureKeys("or", func(Traits) bool { return true }))
	c.require(!traits.Squared || allowSquared, field+".measure", "%s serves only as the risk of min_risk, max_utility and risk_budget; use %s here",
		traits.Key, measureKeys("or", func(t Traits) bool { return !t.Squared }))
	if traits.HasLevel {
		c.riskLevel(field+".level", r)
	} else {
		c.require(r.Level == 0, field+".level", "only %s take a level", measureKeys("and", func(t Traits) bool { return t.HasLevel }))
	}
	c.values(field+".benchmark", r.Benchmark)
	c.number(field+".target", r.Target)
	c.require(traits.HasTarget || r.Target == 0, field+".target", "only %s take a target", measureKeys("and", func(t Traits) bool { return t.HasTarget }))
	c.require(traits.HasPaths || r.PathLength == 0, field+".path_length", "only %s take paths", measureKeys("and", func(t Traits) bool { return t.HasPaths }))
	c.require(r.PathLength >= 0, field+".path_length", "must not be negative")
	c.require(r.Rows == Rows{} || r.Rows.First >= 0 && r.Rows.Count > 0, field+".rows", "rows need a first of 0 or more, and a positive count")
	for _, name := range r.Instruments {
		c.instrument(field+".instruments", name)
	}
	for _, name := range slices.Sorted(maps.Keys(r.Benchmark)) {
		c.require(len(r.Instruments) == 0 || slices.Contains(r.Instruments, name), field+".benchmark."+name, "%q is not among the instruments that are measured", name)
	}
	if !traits.HasMix {
		c.require(len(r.Levels)+len(r.Weights) == 0, field+".levels", "only %s takes levels and weights", measureKeys("and", func(t Traits) bool { return t.HasMix }))
		return
	}
	c.require(len(r.Levels) > 0, field+".levels", "%s needs at least one level", traits.Key)
	c.require(len(r.Weights) == len(r.Levels), field+".weights", "%d weights for %d levels", len(r.Weights), len(r.Levels))
	for k, level := range r.Levels {
		c.level(fmt.Sprintf("%s.levels[%d]", field, k), level)
	}
	total := 0.0
	for k, weight := range r.Weights {
		c.nonNegative(fmt.Sprintf("%s.weights[%d]", field, k), weight)
		total += weight
	}
	c.require(math.Abs(total-1) <= tolerance.MixWeights, field+".weights", "the weights must sum to 1, not %v", total)
}

func (c *checker) riskLevel(field string, r Risk) {
	c.level(field, r.Level)
	traits := r.Measure.Traits()
	c.require(r.Level >= traits.ConvexFrom, field,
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
	c.values("fixed", p.Fixed)
	c.interval("budget", p.Budget)
	c.interval("bounds", p.Bounds)
	for _, name := range slices.Sorted(maps.Keys(p.PositionBounds)) {
		c.traded("position_bounds", name)
		c.interval("position_bounds."+name, p.PositionBounds[name])
	}
	c.optional("min_return", p.MinReturn, c.number)
	c.optional("max_gross", p.MaxGross, c.nonNegative)

	taken := make(map[string]bool)
	claim := func(field, name string) {
		key, _, _ := strings.Cut(name, ".")
		c.require(!taken[name], field+".name", "another limit is named %q", name)
		c.require(!slices.Contains(builtInLimits, key), field+".name", "%q is the name of a built-in limit", key)
		taken[name] = true
	}
	for k, limit := range p.Linear {
		field := fmt.Sprintf("linear[%d]", k)
		claim(field, limitName(limit.Name, "linear", k))
		c.require(len(limit.Terms) > 0, field+".terms", "a linear limit needs at least one term")
		c.require(limit.Min != nil || limit.Max != nil, field, "a linear limit needs a min or a max")
		c.values(field+".terms", limit.Terms)
		c.interval(field, limit.Range)
	}
	for k, limit := range p.RiskLimits {
		field := fmt.Sprintf("risk_limits[%d]", k)
		claim(field, limitName(limit.Name, "risk_limits", k))
		c.risk(field+".risk", limit.Risk, false)
		c.number(field+".max", limit.Max)
	}
	c.rules(p, claim)
}

func (c *checker) trading(p Problem) {
	c.values("current", p.Current)
	for _, name := range slices.Sorted(maps.Keys(p.Current)) {
		held, isFixed := p.Fixed[name]
		c.require(!isFixed || held == p.Current[name], "current."+name,
			"%q is fixed at %v, so it cannot be traded from %v", name, held, p.Current[name])
	}
	c.optional("max_turnover", p.MaxTurnover, c.nonNegative)
	c.nonNegative("cost_rate", p.CostRate)
	for _, name := range slices.Sorted(maps.Keys(p.CostRates)) {
		c.instrument("cost_rates", name)
		c.nonNegative("cost_rates."+name, p.CostRates[name])
	}
}

func (c *checker) options(p Problem, o Options) {
	c.require(o.Method >= AutoMethod && o.Method <= Dual, "options.method", "unknown method")
	c.require(o.Engine >= AutoEngine && o.Engine <= Barrier, "options.engine", "unknown engine")
	c.require(p.needsDense() == "" || o.Engine == AutoEngine || o.Engine == Dense, "options.engine",
		"%s makes a quadratic problem, which only the dense engine solves", p.needsDense())
	c.optional("options.relative_gap", o.RelativeGap, c.nonNegative)
	c.optional("options.absolute_gap", o.AbsoluteGap, c.nonNegative)
	c.require(o.TimeLimit >= 0, "options.time_limit", "must not be negative")
	c.require(o.IterationLimit >= 0, "options.iteration_limit", "must not be negative")
	c.values("options.warm_start", o.WarmStart)
}

func (c *checker) number(field string, value float64) {
	c.require(math.Abs(value) <= largestInput, field, "%v is not a usable number; leave out a limit that should not bind", value)
}

func (c *checker) nonNegative(field string, value float64) {
	c.number(field, value)
	c.require(value >= 0, field, "must not be negative, but is %v", value)
}

func (c *checker) optional(field string, value *float64, check func(string, float64)) {
	if value != nil {
		check(field, *value)
	}
}

func (c *checker) level(field string, level float64) {
	c.require(level > 0 && level < 1, field, "a level is a confidence between 0 and 1, such as 0.99, not %v", level)
}

func (c *checker) interval(field string, r Range) {
	lower, upper := r.sides()
	if !math.IsInf(lower, -1) {
		c.number(field+".min", lower)
	}
	if !math.IsInf(upper, 1) {
		c.number(field+".max", upper)
	}
	c.require(lower <= upper, field, "min %v is above max %v", lower, upper)
}

func (c *checker) values(field string, values map[string]float64) {
	for _, name := range slices.Sorted(maps.Keys(values)) {
		c.instrument(field, name)
		c.number(field+"."+name, values[name])
	}
}

func (c *checker) instrument(field, name string) {
	if c.known[name] || c.err != nil {
		return
	}
	reason := "no instrument has this name"
	if nearest, ok := spell.Nearest(name, c.names); ok {
		reason += fmt.Sprintf("; did you mean %q?", nearest)
	}
	c.err = &scenario.InputError{Field: field, Column: name, Reason: reason}
}

func (c *checker) traded(field, name string) {
	c.instrument(field, name)
	_, isFixed := c.fixed[name]
	c.require(!isFixed, field+"."+name, "%q is fixed, and this applies to traded positions only", name)
}
