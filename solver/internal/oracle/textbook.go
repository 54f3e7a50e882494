package oracle

import (
	"maps"
	"math"
	"slices"

	"github.com/tailopt/tailopt/internal/libhighs"
	"github.com/tailopt/tailopt/solver"
)

var inf = math.Inf(1)

// sum is a linear expression: a coefficient for each column of a model.
type sum map[int]float64

// plus returns s + k × other.
func (s sum) plus(k float64, other sum) sum {
	total := sum{}
	maps.Copy(total, s)
	for column, coefficient := range other {
		total[column] += k * coefficient
	}
	return total
}

// at returns the value of s at a point.
func (s sum) at(columns []float64) (value float64) {
	for _, column := range slices.Sorted(maps.Keys(s)) {
		value += s[column] * columns[column]
	}
	return value
}

// textbook is the full linear program of a case whose Unit and Size are one.
//
// Every constant multiplies the column one. Fixing that at 1 gives the problem as
// it stands; freeing it gives the cone of Charnes and Cooper (1962), in which a
// ratio is linear.
type textbook struct {
	Case
	model *libhighs.Model

	// The first columns are the positions, and one follows.
	one       int
	cost      sum
	trades    map[int]int // the column of each traded position's trade
	netReturn sum
	supported []supported
}

func newTextbook(c Case, cone bool) *textbook {
	t := &textbook{Case: c.clone(), model: libhighs.NewModel(libhighs.ByRow), cost: sum{}, trades: map[int]int{}}
	for range c.Names {
		t.column(-inf)
	}
	if cone {
		t.one = t.column(0)
	} else {
		t.one = t.model.AddColumn(0, 1, 1)
	}
	p := t.Problem
	net, gross, turnover := sum{}, sum{}, sum{}
	for j, name := range c.Names {
		position := sum{j: 1}
		if fixed, found := p.Fixed[name]; found {
			t.within(position, solver.Range{Min: &fixed, Max: &fixed})
			continue
		}
		t.within(position, c.bounds(name))
		trade := t.magnitude(sum{j: 1, t.one: -p.Current[name]})
		t.trades[j] = trade
		net[j], gross[t.magnitude(position)], turnover[trade], t.cost[trade] = 1, 1, 1, c.costRate(name)
	}
	t.netReturn = dense(c.expectedReturns()).plus(-1, t.cost)
	t.within(net, p.Budget)
	t.within(gross, solver.Range{Max: p.MaxGross})
	t.within(turnover, solver.Range{Max: p.MaxTurnover})
	t.within(t.netReturn, solver.Range{Min: p.MinReturn})
	for _, limit := range p.Linear {
		t.within(dense(c.vector(limit.Terms)), limit.Range)
	}
	for _, limit := range p.RiskLimits {
		t.within(t.risk(limit.Risk), solver.Range{Max: &limit.Max})
	}
	if c.Discrete() {
		t.addWholeNumbers()
	}
	return t
}

func dense(coefficients []float64) sum {
	s := sum{}
	for j, coefficient := range coefficients {
		s[j] = coefficient
	}
	return s
}

func (t *textbook) column(lower float64) int { return t.model.AddColumn(0, lower, inf) }

func (t *textbook) row(lower float64, s sum, upper float64) {
	t.model.AddRow(lower, upper)
	for _, column := range slices.Sorted(maps.Keys(s)) {
		t.model.Put(column, s[column])
	}
}

func (t *textbook) within(s sum, r solver.Range) {
	if r.Min != nil {
		t.row(0, s.plus(-*r.Min, sum{t.one: 1}), inf)
	}
	if r.Max != nil {
		t.row(-inf, s.plus(-*r.Max, sum{t.one: 1}), 0)
	}
}

// magnitude returns a column that is at least |s|.
func (t *textbook) magnitude(s sum) int {
	column := t.column(0)
	t.row(0, sum{column: 1}.plus(1, s), inf)
	t.row(0, sum{column: 1}.plus(-1, s), inf)
	return column
}

// loss is the loss of the positions less a benchmark, at the given gains, before costs.
func (t *textbook) loss(gains []float64, benchmark map[string]float64) sum {
	loss := sum{}
	for j, gain := range gains {
		loss[j] = -gain
		loss[t.one] += gain * benchmark[t.Names[j]]
	}
	return loss
}

// risk returns an expression that is at least the risk, and can equal it. Unless it is
// raw, a measure moves with a sure loss, so costs are added, or cancel, at the end.
func (t *textbook) risk(risk solver.Risk) sum {
	var total sum
	c, cost := t.Case.within(risk), sum{}
	for _, j := range t.traded() {
		cost[t.trades[j]] = c.costRate(t.Names[j])
	}
	mean := t.loss(c.means(), risk.Benchmark)
	if measureOf(risk).raw {
		shift := cost.plus(risk.Target, sum{t.one: 1})
		if risk.Deviation {
			shift = sum{t.one: risk.Target}.plus(-1, mean)
		}
		t.supported = append(t.supported, supported{t.column(0), risk, c, shift})
		return sum{t.supported[len(t.supported)-1].column: 1}
	}
	if rows := measureOf(risk).rows; rows != nil && len(t.Rows) <= mostRows && !t.byCuts {
		var p []float64
		var losses []sum
		for i, weight := range c.weights() {
			if weight > 0 {
				p, losses = append(p, weight), append(losses, t.loss(c.Rows[i], risk.Benchmark))
			}
		}
		total = rows(t, risk, losses, p)
	} else {
		column := t.column(-inf)
		total, t.supported = sum{column: 1}, append(t.supported, supported{column, risk, c, nil})
		t.row(0, total.plus(-1, mean), inf)
	}
	if isDeviation(risk) {
		return total.plus(-1, mean)
	}
	return total.plus(1, cost)
}

func (t *textbook) worstCase(_ solver.Risk, losses []sum, _ []float64) sum {
	worst := sum{t.column(-inf): 1}
	for _, loss := range losses {
		t.row(0, worst.plus(-1, loss), inf)
	}
	return worst
}

func (t *textbook) mixedCVaR(risk solver.Risk, losses []sum, p []float64) (total sum) {
	levels, weights := mixture(risk)
	for k, level := range levels {
		total = total.plus(weights[k], t.cvar(losses, p, level))
	}
	return total
}

// cvar is c + E[u]/(1 − α) with u ≥ max(0, l − c) (Rockafellar and Uryasev 2000).
func (t *textbook) cvar(losses []sum, p []float64, level float64) sum {
	threshold := t.column(-inf)
	total := sum{threshold: 1}
	for i, loss := range losses {
		above := t.column(0)
		t.row(0, sum{above: 1, threshold: 1}.plus(-1, loss), inf)
		total[above] = p[i] / (1 - level)
	}
	return total
}

// expectile is e with l − e = u − v, u, v ≥ 0 and τ E[u] ≤ (1 − τ) E[v].
func (t *textbook) expectile(risk solver.Risk, losses []sum, p []float64) sum {
	e, balance, level := t.column(-inf), sum{}, risk.Level
	for i, loss := range losses {
		above, below := t.column(0), t.column(0)
		t.row(0, sum{e: 1, above: 1, below: -1}.plus(-1, loss), 0)
		balance[above], balance[below] = p[i]*level/(1-level), -p[i]
	}
	t.row(-inf, balance, 0)
	return sum{e: 1}
}
