package oracle

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/tailopt/tailopt/solver"
)

// Discrete reports whether the problem needs whole numbers.
func (c Case) Discrete() bool {
	p := c.Problem
	return p.MaxPositions != nil || p.MaxTrades != nil || p.MinPosition > 0 || p.MinTrade > 0 ||
		len(p.MinPositions) > 0 || len(p.PositionCounts) > 0 || len(p.LotSizes) > 0
}

// gap keeps a position on a centre, or at least so far from it.
type gap struct {
	key           string
	centre, least float64
}

// gaps returns that of a position around zero, then that around today's.
func (c Case) gaps(name string) [2]gap {
	p := c.Problem
	least, own := p.MinPositions[name]
	if !own {
		least = p.MinPosition
	}
	return [2]gap{{"min_position", 0, least}, {"min_trade", p.Current[name], p.MinTrade}}
}

// count limits how many columns are off the centres of one of their gaps.
type count struct {
	name      string
	gap, most int
	centres   map[int]float64
}

func (k count) at(x []float64) (off int) {
	for j, centre := range k.centres {
		off += keepIf(j < len(x) && x[j] != centre, 1)
	}
	return off
}

func (c Case) counts() (counts []count) {
	p := c.clone().Problem
	add := func(name string, gap int, most *int, among []string) {
		if most == nil {
			return
		}
		k := count{name, gap, *most, map[int]float64{}}
		for _, j := range c.traded() {
			if slices.Contains(among, c.Names[j]) {
				k.centres[j] = c.gaps(c.Names[j])[gap].centre
			}
		}
		counts = append(counts, k)
	}
	add("max_positions", 0, p.MaxPositions, c.Names)
	add("max_trades", 1, p.MaxTrades, c.Names)
	for _, group := range p.PositionCounts {
		add(group.Name, 0, &group.Max, group.Instruments)
	}
	return counts
}

// counting returns the indices of the counts that a column's gap is in.
func counting(counts []count, j, gap int) (indices []int) {
	for k, count := range counts {
		if _, member := count.centres[j]; member && count.gap == gap {
			indices = append(indices, k)
		}
	}
	return indices
}

// addWholeNumbers counts each position's lots, and splits it at each gap into a part
// above and a part below, each with a binary.
func (t *textbook) addWholeNumbers() {
	// The limits of a drawn case keep discrete positions well within this.
	const widest = 100
	counts := t.counts()
	totals := make([]sum, len(counts))
	for _, j := range t.traded() {
		lower, upper := sides(t.bounds(t.Names[j]))
		if lot := t.Problem.LotSizes[t.Names[j]]; lot > 0 {
			t.row(0, sum{j: 1, t.model.AddInteger(-math.Ceil(widest/lot), math.Ceil(widest/lot)): -lot}, 0)
		}
		for which, g := range t.gaps(t.Names[j]) {
			in := counting(counts, j, which)
			if in == nil && g.least == 0 {
				continue
			}
			parts, either := sum{j: -1}, sum{}
			for _, side := range []struct{ sign, reach float64 }{{1, upper - g.centre}, {-1, g.centre - lower}} {
				part, on := t.column(0), t.model.AddInteger(0, 1)
				t.row(-inf, sum{part: 1, on: -min(max(side.reach, 0), widest)}, 0)
				t.row(0, sum{part: 1, on: -g.least}, inf)
				parts[part], either[on] = side.sign, 1
			}
			t.row(-g.centre, parts, -g.centre)
			t.row(-inf, either, 1)
			for _, k := range in {
				totals[k] = either.plus(1, totals[k])
			}
		}
	}
	for k, count := range counts {
		t.row(-inf, totals[k], float64(count.most))
	}
}

// mostChoices is the most continuous programs that an enumeration solves.
const mostChoices = 64

// interval is the least and the greatest value of a position.
type interval [2]float64

// choices lists every way to give each position one of its intervals within the counts.
// It returns nil if the case does not ask for that, or there are too many.
func (c Case) choices() [][]interval {
	if !c.enumerated {
		return nil
	}
	counts, choices := c.counts(), [][]interval{nil}
	for j := range c.Names {
		intervals, ok := c.intervals(j, counts)
		longer := [][]interval{}
		for _, choice := range choices {
			for _, next := range intervals {
				if extended := append(slices.Clip(choice), next); withinCounts(extended, counts) {
					longer = append(longer, extended)
				}
			}
		}
		if choices = longer; !ok || len(choices) > mostChoices {
			return nil
		}
	}
	return choices
}

func withinCounts(choice []interval, counts []count) bool {
	var x []float64
	for _, in := range choice {
		if x = append(x, in[0]); in[0] != in[1] {
			x[len(x)-1] = math.NaN() // off every centre
		}
	}
	return !slices.ContainsFunc(counts, func(k count) bool { return k.at(x) > k.most })
}

// intervals divides a position's range into parts that need no whole numbers, if they are few.
func (c Case) intervals(j int, counts []count) (intervals []interval, ok bool) {
	name, slack := c.Names[j], 1e-12*c.Size
	if held, fixed := c.Problem.Fixed[name]; fixed {
		return []interval{{held, held}}, true
	}
	lower, upper := sides(c.bounds(name))
	intervals = []interval{{lower, upper}}
	if lot := c.Problem.LotSizes[name]; lot > 0 {
		if intervals = nil; !(upper-lower < mostChoices*lot) {
			return nil, false
		}
		for k := math.Ceil((lower - slack) / lot); k*lot <= upper+slack; k++ {
			intervals = append(intervals, interval{k * lot, k * lot})
		}
	}
	for which, g := range c.gaps(name) {
		parts := []interval{{g.centre, g.centre}, {-inf, g.centre - g.least}, {g.centre + g.least, inf}}
		if g.least == 0 && counting(counts, j, which) == nil {
			continue
		} else if g.least == 0 {
			parts = []interval{parts[0], {-inf, inf}}
		}
		var divided []interval
		for _, in := range intervals {
			for _, part := range parts {
				both := interval{max(in[0], part[0]), min(in[1], part[1])}
				if both[0] > both[1]+slack {
					continue
				}
				if part[0] == part[1] {
					both = part
				} else if in[0] == in[1] {
					both = in
				}
				if both[0] = min(both[0], both[1]); !slices.Contains(divided, both) {
					divided = append(divided, both)
				}
			}
		}
		intervals = divided
	}
	return intervals, true
}

// bestOf answers a discrete case by solving the continuous one of each choice.
func (c Case) bestOf(ctx context.Context, choices [][]interval) (Answer, error) {
	best, part := Answer{Status: solver.Infeasible}, c.Keeping(nil)
	p, whole := &part.Problem, c.Problem
	p.Budget, p.Linear, p.RiskLimits = whole.Budget, whole.Linear, whole.RiskLimits
	p.MinReturn, p.MaxGross, p.MaxTurnover = whole.MinReturn, whole.MaxGross, whole.MaxTurnover
	p.MinPositions, part.enumerated = nil, false
	for _, choice := range choices {
		for _, j := range c.traded() {
			p.PositionBounds[c.Names[j]] = solver.Range{Min: keepIf(choice[j][0] > -inf, &choice[j][0]), Max: keepIf(choice[j][1] < inf, &choice[j][1])}
		}
		answer, err := part.Solve(ctx)
		if err != nil || answer.Status == solver.Unbounded {
			return answer, err
		}
		if answer.Status == solver.Optimal && (best.Status != solver.Optimal || c.Sign()*answer.Objective < c.Sign()*best.Objective) {
			best = answer
			for j, in := range choice {
				best.Positions[j] = min(max(best.Positions[j], in[0]), in[1])
			}
		}
	}
	return best, nil
}

// fewNames draws a small problem with any of the discrete keys. Most can be enumerated,
// and some of those have no bounds at all.
func fewNames(seed uint64) Case {
	g := familyGenerator("names", seed)
	g.mostDiscreteRows, g.enumerated, g.roomy = 0, true, g.chance(0.7)
	d := oneOf(g, 3, 4, 4, 4, 5, 5, 6)
	oneOf(g, (*generator).stocks, (*generator).stocks, (*generator).stocks, (*generator).counts, (*generator).claims)(g, g.logUniform(12, 40, 1), d)
	return g.finish(func() {
		g.drawProblem()
		g.drawRules()
		p := &g.Problem
		if p.Objective == solver.MaxRatio || len(p.LotSizes) > 0 || g.choices() == nil {
			p.Bounds = solver.Range{Min: cmp.Or(p.Bounds.Min, new(-1.0)), Max: cmp.Or(p.Bounds.Max, new(1.5))}
			maps.DeleteFunc(p.PositionBounds, func(name string, _ solver.Range) bool {
				lower, upper := sides(g.bounds(name))
				return lower > upper
			})
		}
		if g.choices() != nil {
			g.Traits = append(g.Traits, "enumerated")
		} else if p.Risk.Measure == solver.Variance {
			p.Risk = g.drawRisk() // the textbook's tangents take many mixed-integer programs
		}
	})
}

func (g *generator) drawRules() {
	p, traded := &g.Problem, g.traded()
	size := func() float64 { return oneOf(g, 0.05, 0.1, 0.2, 0.25, 0.35, 0.6) }
	if g.chance(0.6) {
		p.Current = g.named(traded, -0.1, 0.5)
		for name, held := range p.Current {
			p.Current[name] = math.Round(20*held) / 20 // so that gaps, lots and bounds meet
		}
	}
	for !g.Discrete() {
		if g.chance(0.25) {
			p.MaxPositions = new(g.IntN(len(traded)) + keepIf(g.chance(0.9), 1))
		}
		if g.chance(0.35) {
			p.MaxTrades = new(g.IntN(min(len(traded), 3)) + keepIf(g.chance(0.9), 1))
		}
		p.MinPosition, p.MinTrade = keepIf(g.chance(0.2), size()), keepIf(g.chance(0.3), size())
		if g.chance(0.3) {
			p.MinPositions = map[string]float64{}
			for _, j := range g.some(traded) {
				p.MinPositions[g.Names[j]] = keepIf(g.chance(0.85), size())
			}
		}
		for k := range oneOf(g, 0, 0, 0, 0, 1, 2) {
			members := pick(g.Names, g.some(traded))
			p.PositionCounts = append(p.PositionCounts, solver.PositionCount{
				Name: keepIf(g.chance(0.7), fmt.Sprintf("few %d", k)), Instruments: members, Max: g.IntN(len(members) + 1),
			})
		}
		if g.chance(0.2) {
			p.LotSizes = map[string]float64{}
			for _, j := range g.some(traded) {
				p.LotSizes[g.Names[j]] = oneOf(g, 0.1, 0.25, 0.3, 0.5)
			}
		}
	}
}
