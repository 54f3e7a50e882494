package solver

import (
	"fmt"
	"maps"
	"slices"

	"github.com/tailopt/tailopt/solver/internal/model"
)

func (p Problem) isDiscrete() bool {
	return p.MaxPositions != nil || p.MaxTrades != nil || p.MinPosition+p.MinTrade > 0 || len(p.MinPositions)+len(p.PositionCounts)+len(p.LotSizes) > 0
}

// rules checks the limits that make a problem discrete. Claim takes a limit's name.
func (c *checker) rules(p Problem, claim func(field, name string)) {
	c.Require(p.MaxPositions == nil || *p.MaxPositions >= 0, "max_positions", "must not be negative")
	c.Require(p.MaxTrades == nil || *p.MaxTrades >= 0, "max_trades", "must not be negative")
	c.NonNegative("min_position", p.MinPosition)
	c.NonNegative("min_trade", p.MinTrade)
	for _, name := range slices.Sorted(maps.Keys(p.MinPositions)) {
		c.Traded("min_positions", name)
		c.NonNegative("min_positions."+name, p.MinPositions[name])
	}
	for _, name := range slices.Sorted(maps.Keys(p.LotSizes)) {
		c.Traded("lot_sizes", name)
		c.Number("lot_sizes."+name, p.LotSizes[name])
		c.Require(p.LotSizes[name] > 0, "lot_sizes."+name, "a lot must be positive, not %v", p.LotSizes[name])
	}
	for k, count := range p.PositionCounts {
		field, listed := fmt.Sprintf("position_counts[%d]", k), make(map[string]bool)
		claim(field, limitName(count.Name, "position_counts", k))
		c.Require(count.Max >= 0, field+".max", "must not be negative")
		c.Require(len(count.Instruments) > 0, field+".instruments", "a count needs at least one instrument")
		for _, name := range count.Instruments {
			c.Traded(field+".instruments", name)
			c.Require(!listed[name], field+".instruments", "%q is listed twice", name)
			listed[name] = true
		}
	}
}

// rulesOf lays out the discrete limits of a problem by column. It returns nil if there are none.
func rulesOf(m *model.Model, p Problem) *model.Rules {
	if !p.isDiscrete() {
		return nil
	}
	r, names := model.NoRules(m.Data.Columns()), m.Data.Names()
	r.Lots = byColumn(m.Data.Matrix, p.LotSizes, nil)
	r.AddCount("max_positions", model.Positions, m.Traded, p.MaxPositions)
	r.AddCount("max_trades", model.Trades, m.Traded, p.MaxTrades)
	for k, count := range p.PositionCounts {
		members := slices.DeleteFunc(slices.Clone(m.Traded), func(j int) bool { return !slices.Contains(count.Instruments, names[j]) })
		r.AddCount(limitName(count.Name, "position_counts", k), model.Positions, members, &count.Max)
	}
	for _, j := range m.Traded {
		r.SetLeast("min_position", model.Positions, j, p.MinPosition)
		r.SetLeast("min_trade", model.Trades, j, p.MinTrade)
		if own, ok := p.MinPositions[names[j]]; ok {
			r.SetLeast("min_positions."+names[j], model.Positions, j, own)
		}
	}
	return r
}
