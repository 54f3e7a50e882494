package oracle

import (
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/tailopt/tailopt/solver"
)

// Case is a problem with its scenarios. Its methods never modify it.
type Case struct {
	Names []string
	// Rows holds the gains of each scenario.
	Rows [][]float64
	// Probabilities is nil if they are equal, and need not sum to one.
	Probabilities []float64
	Problem       solver.Problem
	// Unit is the size of a typical gain, and Size that of a typical portfolio.
	// Tolerances are relative to them.
	Unit, Size float64
	// Traits names the peculiarities that its generator gave the case.
	Traits []string
	// Portfolio, if set, is meant to meet every limit. An audit checks that before it
	// relies on it.
	Portfolio []float64

	// impossible is set if the case was built to have no portfolio.
	impossible bool
	// byCuts asks for cutting planes however few the scenarios. With few instruments
	// they are much the faster.
	byCuts bool
	// enumerated asks for enumeration, where the discrete choices are few enough.
	enumerated bool
	moments    *moments
}

// Values returns the gains in row-major order.
func (c Case) Values() []float64 { return slices.Concat(c.Rows...) }

// Sign is 1 if the objective is minimised and −1 if it is maximised.
func (c Case) Sign() float64 {
	if c.Problem.Objective == solver.MinRisk {
		return 1
	}
	return -1
}

// Scaled returns the same case with gains in a unit k times smaller. The best
// positions stay the same.
func (c Case) Scaled(k float64) Case {
	c = c.clone()
	c.Unit *= k
	values := c.Values()
	floats.Scale(k, values)
	c.Rows, c.moments = slices.Collect(slices.Chunk(values, len(c.Names))), nil
	c.Problem.CostRate *= k
	c.Problem.CostRates = scaledMap(c.Problem.CostRates, k)
	c.Problem.ExpectedReturns = scaledMap(c.Problem.ExpectedReturns, k)
	scaleMoney(&c.Problem, k)
	return c
}

// Resized returns the same case for a portfolio k times larger.
func (c Case) Resized(k float64) Case {
	c = c.clone()
	c.Size *= k
	c.Portfolio = slices.Clone(c.Portfolio)
	floats.Scale(k, c.Portfolio)
	p := &c.Problem
	p.Fixed, p.Current, p.LotSizes = scaledMap(p.Fixed, k), scaledMap(p.Current, k), scaledMap(p.LotSizes, k)
	p.Budget, p.Bounds = scaledRange(p.Budget, k), scaledRange(p.Bounds, k)
	p.MaxGross, p.MaxTurnover, p.MinPosition = scaled(p.MaxGross, k), scaled(p.MaxTurnover, k), k*p.MinPosition
	p.MinPositions, p.MinTrade = scaledMap(p.MinPositions, k), k*p.MinTrade
	p.Risk.Benchmark = scaledMap(p.Risk.Benchmark, k)
	for name, bounds := range p.PositionBounds {
		p.PositionBounds[name] = scaledRange(bounds, k)
	}
	for i := range p.Linear {
		p.Linear[i].Range = scaledRange(p.Linear[i].Range, k)
	}
	for i := range p.RiskLimits {
		p.RiskLimits[i].Risk.Benchmark = scaledMap(p.RiskLimits[i].Risk.Benchmark, k)
	}
	scaleMoney(p, k)
	return c
}

// scaleMoney scales what is measured in a portfolio's gain.
func scaleMoney(p *solver.Problem, k float64) {
	p.RiskFree *= k
	p.MinReturn = scaled(p.MinReturn, k)
	for i := range p.RiskLimits {
		p.RiskLimits[i].Max *= k
		p.RiskLimits[i].Risk.Target *= k
	}
	if p.Risk.Target *= k; isSquared(p.Risk) {
		p.RiskAversion /= k
	}
}

// Reordered returns the same case with its rows and columns in the given orders.
func (c Case) Reordered(rows, columns []int) Case {
	c.Names, c.Rows, c.moments = pick(c.Names, columns), pick(c.Rows, rows), nil
	if c.Portfolio != nil {
		c.Portfolio = pick(c.Portfolio, columns)
	}
	for i, row := range c.Rows {
		c.Rows[i] = pick(row, columns)
	}
	if c.Probabilities != nil {
		c.Probabilities = pick(c.Probabilities, rows)
	}
	return c
}

// Keeping returns the case with only the limits named, as a conflict names them.
// The name of a key, such as "bounds", stands for all its instruments.
func (c Case) Keeping(names []string) Case {
	kept := func(key, instrument string) bool {
		return slices.Contains(names, key) || slices.Contains(names, key+"."+instrument)
	}
	old := c.Problem
	c = c.clone()
	c.impossible = false
	p := &c.Problem
	p.Bounds, p.PositionBounds = solver.Range{}, map[string]solver.Range{}
	for _, j := range c.traded() {
		name := c.Names[j]
		side := func(own, general *float64) *float64 {
			if own != nil {
				return keepIf(kept("position_bounds", name), own)
			}
			return keepIf(kept("bounds", name), general)
		}
		own := old.PositionBounds[name]
		p.PositionBounds[name] = solver.Range{Min: side(own.Min, old.Bounds.Min), Max: side(own.Max, old.Bounds.Max)}
	}
	p.Budget = keepIf(kept("budget", ""), p.Budget)
	p.MinReturn = keepIf(kept("min_return", ""), p.MinReturn)
	p.MaxGross = keepIf(kept("max_gross", ""), p.MaxGross)
	p.MaxTurnover = keepIf(kept("max_turnover", ""), p.MaxTurnover)
	p.MaxPositions = keepIf(kept("max_positions", ""), p.MaxPositions)
	p.MinPosition = keepIf(kept("min_position", ""), p.MinPosition)
	p.MaxTrades, p.MinTrade = keepIf(kept("max_trades", ""), p.MaxTrades), keepIf(kept("min_trade", ""), p.MinTrade)
	for name, size := range p.MinPositions {
		p.MinPositions[name] = keepIf(kept("min_positions", name), size)
	}
	p.PositionCounts = slices.DeleteFunc(p.PositionCounts, func(count solver.PositionCount) bool { return !slices.Contains(names, count.Name) })
	maps.DeleteFunc(p.LotSizes, func(name string, _ float64) bool { return !kept("lot_sizes", name) })
	p.Linear = slices.DeleteFunc(p.Linear, func(limit solver.LinearLimit) bool { return !slices.Contains(names, limit.Name) })
	p.RiskLimits = slices.DeleteFunc(p.RiskLimits, func(limit solver.RiskLimit) bool { return !slices.Contains(names, limit.Name) })
	return c
}

// Moved returns the case with the sides of one limit moved by so much.
func (c Case) Moved(name string, lower, upper float64) Case {
	c = c.clone()
	c.impossible = false
	p := &c.Problem
	move := func(r solver.Range) solver.Range {
		return solver.Range{Min: shifted(r.Min, lower), Max: shifted(r.Max, upper)}
	}
	switch key, instrument, _ := strings.Cut(name, "."); {
	case name == "budget":
		p.Budget = move(p.Budget)
	case name == "bounds":
		p.Bounds = move(p.Bounds)
	case key == "bounds" || key == "position_bounds":
		p.PositionBounds[instrument] = move(c.bounds(instrument))
	case name == "min_return":
		p.MinReturn = shifted(p.MinReturn, lower)
	case name == "min_position":
		p.MinPosition = max(0, p.MinPosition+lower)
	case name == "min_trade":
		p.MinTrade = max(0, p.MinTrade+lower)
	case key == "min_positions":
		p.MinPositions[instrument] = max(0, p.MinPositions[instrument]+lower)
	case name == "max_trades" && p.MaxTrades != nil:
		p.MaxTrades = new(*p.MaxTrades + int(upper))
	case name == "max_gross":
		p.MaxGross = shifted(p.MaxGross, upper)
	case name == "max_turnover":
		p.MaxTurnover = shifted(p.MaxTurnover, upper)
	case name == "max_positions" && p.MaxPositions != nil:
		p.MaxPositions = new(*p.MaxPositions + int(upper))
	}
	for i, count := range p.PositionCounts {
		if count.Name == name {
			p.PositionCounts[i].Max += int(upper)
		}
	}
	for i, limit := range p.Linear {
		if limit.Name == name {
			p.Linear[i].Range = move(limit.Range)
		}
	}
	for i, limit := range p.RiskLimits {
		if limit.Name == name {
			p.RiskLimits[i].Max += upper
		}
	}
	return c
}

// clone copies what the other methods change, and gives every limit its name.
func (c Case) clone() Case {
	p := &c.Problem
	p.Linear, p.RiskLimits, p.LotSizes = slices.Clone(p.Linear), slices.Clone(p.RiskLimits), maps.Clone(p.LotSizes)
	p.MinPositions, p.PositionCounts = maps.Clone(p.MinPositions), slices.Clone(p.PositionCounts)
	for i := range p.PositionCounts {
		if p.PositionCounts[i].Name == "" {
			p.PositionCounts[i].Name = fmt.Sprintf("position_counts[%d]", i)
		}
	}
	if p.PositionBounds = maps.Clone(p.PositionBounds); p.PositionBounds == nil {
		p.PositionBounds = map[string]solver.Range{}
	}
	for i := range p.Linear {
		if p.Linear[i].Name == "" {
			p.Linear[i].Name = fmt.Sprintf("linear[%d]", i)
		}
	}
	for i := range p.RiskLimits {
		if p.RiskLimits[i].Name == "" {
			p.RiskLimits[i].Name = fmt.Sprintf("risk_limits[%d]", i)
		}
	}
	return c
}

// traded lists the columns that are not fixed.
func (c Case) traded() (columns []int) {
	for j, name := range c.Names {
		if _, fixed := c.Problem.Fixed[name]; !fixed {
			columns = append(columns, j)
		}
	}
	return columns
}

// bounds is the range of a traded position.
func (c Case) bounds(name string) solver.Range {
	bounds, own := c.Problem.Bounds, c.Problem.PositionBounds[name]
	if own.Min != nil {
		bounds.Min = own.Min
	}
	if own.Max != nil {
		bounds.Max = own.Max
	}
	return bounds
}

func (c Case) costRate(name string) float64 {
	if rate, found := c.Problem.CostRates[name]; found {
		return rate
	}
	return c.Problem.CostRate
}

// weights returns probabilities that sum to one.
func (c Case) weights() []float64 {
	weights := slices.Repeat([]float64{1}, len(c.Rows))
	copy(weights, c.Probabilities)
	sum := total(weights).float()
	for i := range weights {
		weights[i] /= sum
	}
	return weights
}

// means returns the mean gain of each instrument, in plain arithmetic.
func (c Case) means() []float64 {
	means := make([]float64, len(c.Names))
	for i, weight := range c.weights() {
		if weight != 0 {
			floats.AddScaled(means, weight, c.Rows[i])
		}
	}
	return means
}

func (c Case) expectedReturns() []float64 {
	returns := c.means()
	for j, name := range c.Names {
		if own, found := c.Problem.ExpectedReturns[name]; found {
			returns[j] = own
		}
	}
	return returns
}

// plainRisk is a risk of x by its definition, in plain arithmetic.
func (c Case) plainRisk(risk solver.Risk, x []float64) float64 {
	c = c.within(risk)
	active, cost := floats.SubTo(make([]float64, len(x)), x, c.vector(risk.Benchmark)), c.Cost(x)
	losses, p := make([]float64, len(c.Rows)), c.weights()
	for i, row := range c.Rows {
		losses[i] = cost - floats.Dot(row, active)
	}
	if isDeviation(risk) {
		floats.AddConst(-floats.Dot(p, losses), losses)
	}
	floats.AddConst(risk.Target, losses)
	return measureOf(risk).value(risk, losses, p)
}

// vector lays named values out over the columns; absent ones are zero.
func (c Case) vector(values map[string]float64) []float64 {
	vector := make([]float64, len(c.Names))
	for j, name := range c.Names {
		vector[j] = values[name]
	}
	return vector
}

func sides(r solver.Range) (lower, upper float64) {
	lower, upper = math.Inf(-1), math.Inf(1)
	if r.Min != nil {
		lower = *r.Min
	}
	if r.Max != nil {
		upper = *r.Max
	}
	return lower, upper
}

func keepIf[T any](keep bool, value T) (kept T) {
	if keep {
		return value
	}
	return kept
}

func pick[T any](values []T, order []int) (picked []T) {
	for _, i := range order {
		picked = append(picked, values[i])
	}
	return picked
}

func shifted(value *float64, by float64) *float64 {
	if value == nil {
		return nil
	}
	return new(*value + by)
}

func scaled(value *float64, k float64) *float64 {
	if value == nil {
		return nil
	}
	return new(*value * k)
}

func scaledRange(r solver.Range, k float64) solver.Range {
	return solver.Range{Min: scaled(r.Min, k), Max: scaled(r.Max, k)}
}

func scaledMap(values map[string]float64, k float64) map[string]float64 {
	values = maps.Clone(values)
	for name := range values {
		values[name] *= k
	}
	return values
}

// String describes the case, without its scenarios.
func (c Case) String() string {
	problem, err := json.Marshal(c.Problem)
	if err != nil {
		problem = []byte(err.Error())
	}
	return fmt.Sprintf("%d × %d, unit %g, size %g, %q: %s", len(c.Rows), len(c.Names), c.Unit, c.Size, c.Traits, problem)
}
