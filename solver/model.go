package solver

import (
	"fmt"
	"math"
	"slices"

	"github.com/tailopt/tailopt/scenario"
)

// The names of the limits that a problem does not name itself.
const (
	budgetLimit         = "budget"
	boundsLimit         = "bounds"
	positionBoundsLimit = "position_bounds"
	minReturnLimit      = "min_return"
	maxGrossLimit       = "max_gross"
	maxTurnoverLimit    = "max_turnover"
	maxPositionsLimit   = "max_positions"
	minPositionLimit    = "min_position"
	lotSizesLimit       = "lot_sizes"
	riskFreeLimit       = "risk_free"
)

var builtInLimits = []string{
	budgetLimit, boundsLimit, positionBoundsLimit, minReturnLimit, maxGrossLimit,
	maxTurnoverLimit, maxPositionsLimit, minPositionLimit, lotSizesLimit, riskFreeLimit,
}

func limitName(given, list string, index int) string {
	if given != "" {
		return given
	}
	return fmt.Sprintf("%s[%d]", list, index)
}

// model is a problem by column instead of by name, as a minimisation. Fixed
// positions are variables whose bounds meet.
type model struct {
	scenarios *scenario.Matrix

	// The model minimises objective, or objective / excess if there is an excess,
	// or else, if it is elastic, the give that its limits take.
	objective expression
	excess    *expression
	elastic   bool
	maximise  bool // the user sees the negative of the objective, or the inverse of the ratio

	limits       []limit
	lower, upper []float64
	// lowerNames and upperNames say which limit set each bound; a fixed position has none.
	lowerNames, upperNames []string
	traded                 []int
	current                []float64
	costs                  *distance // nil if trading is free
	rules                  *rules    // nil if the model is continuous

	risk *expression // the risk to report, or nil
	gain expression  // the return
	size
}

// limit keeps an expression between two sides.
type limit struct {
	name string
	expression
	lower, upper float64
	// give is how far each side moves for each unit of an elastic model's objective.
	give float64
}

// compile builds the model of a problem that has passed Check.
func compile(scenarios *scenario.Matrix, p Problem) *model {
	m := &model{scenarios: scenarios, maximise: p.Objective != MinRisk}
	m.setBounds(p)
	m.current = m.vector(p.Current, nil)
	rates := m.onTraded(m.vector(p.CostRates, slices.Repeat([]float64{p.CostRate}, scenarios.Columns())))
	if slices.Max(rates) > 0 {
		m.costs = &distance{rates, m.current}
	}
	m.gain = expression{linear: m.vector(p.ExpectedReturns, scenarios.Means()), cost: -1}
	m.setLimits(p)
	if p.Risk.Measure != 0 {
		m.risk = new(m.riskOf(p.Risk))
	} else if len(p.RiskLimits) > 0 {
		m.risk = new(m.limits[len(m.limits)-len(p.RiskLimits)].expression)
	}
	switch p.Objective {
	case MinRisk:
		m.objective = *m.risk
	case MaxReturn:
		m.objective = m.zero().plus(-1, m.gain)
	case MaxUtility:
		m.objective = m.risk.times(p.RiskAversion).plus(-1, m.gain)
	case MaxRatio:
		m.objective, m.excess = *m.risk, new(m.gain)
		m.excess.constant = -p.RiskFree
	}
	if p.isDiscrete() {
		m.rules = &rules{most: -1, least: p.MinPosition, lots: m.vector(p.LotSizes, nil)}
		if p.MaxPositions != nil {
			m.rules.most = *p.MaxPositions
		}
	}
	m.size = m.naturalSize()
	return m
}

func (m *model) setBounds(p Problem) {
	for j, name := range m.scenarios.Names() {
		lower, upper := p.Bounds.sides()
		lowerName, upperName := boundsLimit, boundsLimit
		if own := p.PositionBounds[name].Min; own != nil {
			lower, lowerName = *own, positionBoundsLimit+"."+name
		}
		if own := p.PositionBounds[name].Max; own != nil {
			upper, upperName = *own, positionBoundsLimit+"."+name
		}
		if held, isFixed := p.Fixed[name]; isFixed {
			lower, upper, lowerName, upperName = held, held, "", ""
		} else {
			m.traded = append(m.traded, j)
		}
		m.lower, m.upper = append(m.lower, lower), append(m.upper, upper)
		m.lowerNames, m.upperNames = append(m.lowerNames, lowerName), append(m.upperNames, upperName)
	}
}

// setLimits lists the limits, with the risk limits last.
func (m *model) setLimits(p Problem) {
	add := func(name string, e expression, r Range) {
		if lower, upper := r.sides(); r != (Range{}) {
			m.limits = append(m.limits, limit{name: name, expression: e, lower: lower, upper: upper})
		}
	}
	ones, zeros := m.onTraded(slices.Repeat([]float64{1}, len(m.lower))), m.zero().linear
	add(budgetLimit, expression{linear: ones}, p.Budget)
	for k, l := range p.Linear {
		add(limitName(l.Name, "linear", k), expression{linear: m.vector(l.Terms, nil)}, l.Range)
	}
	add(minReturnLimit, m.gain, Range{Min: p.MinReturn})
	add(maxGrossLimit, expression{linear: zeros, distance: &distance{ones, zeros}}, Range{Max: p.MaxGross})
	add(maxTurnoverLimit, expression{linear: zeros, distance: &distance{ones, m.current}}, Range{Max: p.MaxTurnover})
	for k, l := range p.RiskLimits {
		add(limitName(l.Name, "risk_limits", k), m.riskOf(l.Risk), Range{Max: &l.Max})
	}
}

// riskOf writes a risk as its deviation plus the mean loss. A cost is the same
// in every scenario, so it belongs to the mean.
func (m *model) riskOf(risk Risk) expression {
	e := m.zero()
	var benchmark []float64
	if len(risk.Benchmark) > 0 {
		benchmark = m.vector(risk.Benchmark, nil)
	}
	e.spread, e.weight = newSpread(risk, benchmark), 1
	if risk.Deviation || risk.Measure == Variance {
		return e
	}
	e.cost = 1
	for j, mean := range m.scenarios.Means() {
		e.linear[j] = -mean
		if benchmark != nil {
			e.constant += mean * benchmark[j]
		}
	}
	return e
}

func (m *model) zero() expression { return expression{linear: make([]float64, len(m.lower))} }

// vector lays named values out by column, over a copy of the defaults.
func (m *model) vector(values map[string]float64, defaults []float64) []float64 {
	out := make([]float64, m.scenarios.Columns())
	copy(out, defaults)
	for j, name := range m.scenarios.Names() {
		if value, ok := values[name]; ok {
			out[j] = value
		}
	}
	return out
}

// onTraded returns values with the entries of fixed positions set to zero.
func (m *model) onTraded(values []float64) []float64 {
	out := make([]float64, len(values))
	for _, j := range m.traded {
		out[j] = values[j]
	}
	return out
}

// expressions returns the objective, then each limit.
func (m *model) expressions() []expression {
	all := []expression{m.objective}
	for _, l := range m.limits {
		all = append(all, l.expression)
	}
	return all
}

// term is a hinge, with the spread that it is part of and the limit that it is
// in: an index, or −1 for the objective.
type term struct {
	*hinge
	spread *spread
	limit  int
}

// terms returns every hinge of the model.
func (m *model) terms() (terms []term) {
	for k, e := range m.expressions() {
		if e.spread != nil {
			for _, h := range e.spread.hinges {
				terms = append(terms, term{h, e.spread, k - 1})
			}
		}
	}
	return terms
}

// minimising returns a copy of the model with another objective. The copy's
// bounds and limits can be changed.
func (m *model) minimising(objective expression) *model {
	out := m.clone()
	out.objective, out.excess, out.elastic, out.maximise = objective, nil, false, false
	return out
}

func (m *model) clone() *model {
	out := *m
	out.limits, out.lower, out.upper = slices.Clone(m.limits), slices.Clone(m.lower), slices.Clone(m.upper)
	return &out
}

// reported turns a value of the model's objective into the user's.
func (m *model) reported(value float64) float64 {
	switch {
	case m.excess != nil && value <= 0:
		return math.Inf(1)
	case m.excess != nil && math.IsInf(value, 1):
		return math.Inf(-1)
	case m.excess != nil:
		return 1 / value
	case m.maximise:
		return 0 - value // never negative zero
	}
	return value
}
