package solver

import (
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
)

// What a scenario's entry in a partition can be, besides the index of a group.
const (
	rest       = 0  // the first group, whose sum follows from the others'
	alone      = -1 // a cell of its own
	impossible = -2 // in no cell, having no probability
)

// reliable is the share of its probability that a group can lose before a sum
// found by subtraction is found again by addition.
const reliable = 1e-3

// partition divides the scenarios of one hinge into cells: singles, and groups
// that the master sees only through their means.
type partition struct {
	data    *passes
	groupOf []int32
	singles []int32
	groups  []group
}

type group struct {
	count int
	mass  float64
	// sum is Σ p (y − E[y]) over the group's scenarios y.
	sum []float64
	// peak is the most mass that has gone into sum.
	peak float64
}

// newPartition returns the partition with one cell.
func newPartition(data *passes) *partition {
	p := &partition{data: data, groupOf: data.zeroLabels()}
	p.addGroup()
	p.groups[rest].count = data.Rows()
	for row, probability := range data.Probabilities() {
		if probability == 0 {
			p.groupOf[row] = impossible
			p.groups[rest].count--
		}
	}
	return p
}

// finestPartition returns the partition with a cell for each scenario.
func finestPartition(data *passes) *partition {
	p := newPartition(data)
	p.isolate(data.possibleRows())
	return p
}

func (p *partition) addGroup() int32 {
	p.groups = append(p.groups, group{sum: make([]float64, p.data.Columns())})
	return int32(len(p.groups) - 1)
}

// size counts the cells.
func (p *partition) size() int {
	size := len(p.singles)
	for _, g := range p.groups {
		size += min(g.count, 1)
	}
	return size
}

// isolate gives each of the rows that is in a group a cell of its own.
func (p *partition) isolate(rows []int32) {
	for from, members := range p.byGroup(rows) {
		p.account(int32(from), members, -1)
	}
	for _, row := range rows {
		if p.groupOf[row] >= 0 {
			p.groupOf[row] = alone
			p.singles = append(p.singles, row)
		}
	}
}

// divide splits each group into those of its scenarios that are among the rows,
// and the others. It reports whether any group had both.
func (p *partition) divide(rows []int32) (divided bool) {
	for from, members := range p.byGroup(rows) {
		if len(members) > 0 && len(members) < p.groups[from].count {
			p.account(int32(from), members, -1)
			p.join(p.addGroup(), members)
			divided = true
		}
	}
	return divided
}

// join puts rows that no group counts into one.
func (p *partition) join(to int32, rows []int32) {
	for _, row := range rows {
		p.groupOf[row] = to
	}
	p.account(to, rows, 1)
}

// byGroup sorts rows by the group that they are in, leaving out the singles.
func (p *partition) byGroup(rows []int32) [][]int32 {
	members := make([][]int32, len(p.groups))
	for _, row := range rows {
		if g := p.groupOf[row]; g >= 0 {
			members[g] = append(members[g], row)
		}
	}
	return members
}

// account adds rows to a group's totals, or with sign −1 takes them off.
func (p *partition) account(index int32, rows []int32, sign int) {
	g := &p.groups[index]
	g.count += sign * len(rows)
	if index == rest || len(rows) == 0 {
		return
	}
	weights, mass := p.data.probabilitiesOf(rows)
	kernel.Axpy(g.sum, float64(sign), p.data.sum(rows, weights))
	g.mass += float64(sign) * mass
	g.peak = max(g.peak, g.mass)
}

// settle brings every group's mass and sum up to date. All cells together have
// mass one and sum zero, which gives those of the rest.
func (p *partition) settle() {
	weights, mass := p.data.probabilitiesOf(p.singles)
	sum := p.data.sum(p.singles, weights)
	for _, g := range p.groups[rest+1:] {
		mass += g.mass
		kernel.Axpy(sum, 1, g.sum)
	}
	p.groups[rest].mass, p.groups[rest].sum, p.groups[rest].peak = 1-mass, scaled(sum, -1), 1

	doubtful := func(g group) bool { return g.count > 0 && g.mass < reliable*g.peak }
	if !slices.ContainsFunc(p.groups, doubtful) {
		return
	}
	rows := p.data.selectRows(func(dst []int32, from, to int) []int32 {
		for row := from; row < to; row++ {
			if g := p.groupOf[row]; g >= 0 && doubtful(p.groups[g]) {
				dst = append(dst, int32(row))
			}
		}
		return dst
	})
	for index, members := range p.byGroup(rows) {
		if len(members) > 0 {
			weights, mass := p.data.probabilitiesOf(members)
			p.groups[index] = group{len(members), mass, p.data.sum(members, weights), mass}
		}
	}
}

// cells sets the first entries of each row of dst to the loss of one unit of
// each instrument in a cell, less its mean loss. It returns the cells'
// probabilities. The singles come first.
func (p *partition) cells(dst []float64, stride int) []float64 {
	p.settle()
	means := p.data.Means()
	kernel.Blocks(len(p.singles), 512, func(_, from, to int) {
		for k := from; k < to; k++ {
			out := dst[k*stride:][:len(means)]
			for j, gain := range p.data.Row(int(p.singles[k])) {
				out[j] = means[j] - gain
			}
		}
	})
	probabilities, _ := p.data.probabilitiesOf(p.singles)
	for _, g := range p.groups {
		if g.count > 0 {
			kernel.Axpy(dst[len(probabilities)*stride:][:len(means)], -1/g.mass, g.sum)
			probabilities = append(probabilities, g.mass)
		}
	}
	return probabilities
}

// spreadOver returns, for each scenario, its part of an amount given for each
// cell, shared out by probability.
func (p *partition) spreadOver(amount func(cell int, probability float64) float64) []float64 {
	out := make([]float64, p.data.Rows())
	for cell, row := range p.singles {
		out[row] = amount(cell, p.data.probability(row))
	}
	densities, cell := make([]float64, len(p.groups)), len(p.singles)
	for index, g := range p.groups {
		if g.count > 0 {
			densities[index] = amount(cell, g.mass) / g.mass
			cell++
		}
	}
	for row, g := range p.groupOf {
		if g >= 0 {
			out[row] = densities[g] * p.data.probability(int32(row))
		}
	}
	return out
}
