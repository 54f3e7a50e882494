package partition

import (
	"slices"
	"sync"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/solver/internal/measure"
	"github.com/tailopt/tailopt/solver/internal/pass"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

// What a scenario's label can be, besides the index of a later group.
const (
	rest       = 0  // the first group, whose sum follows from the others'
	alone      = -1 // a cell of its own, or of its twins
	impossible = -2 // in no cell, having no probability
)

// reliable is the share of its probability that a group can lose before a sum
// found by subtraction is found again by addition.
const reliable = 1e-3

// Partition divides the scenarios of one hinge into cells.
type Partition struct {
	data    *pass.Scenarios
	labels  []int32
	singles []int32
	twins   []twin
	groups  []Group
}

// Group holds the totals of some scenarios.
type Group struct {
	Count int
	Mass  float64
	// Sum is Σ p (y − E[y]) over the scenarios y.
	Sum []float64
	// peak is the most mass that has gone into Sum.
	peak float64
}

// Add adds scenarios to the totals, and takes off those whose weight is negative.
func (g *Group) Add(data *pass.Scenarios, scenarios pass.Sample) {
	if len(scenarios.Rows) == 0 {
		return
	}
	for _, weight := range scenarios.Weights {
		if g.Count++; weight < 0 {
			g.Count -= 2
		}
		g.Mass += weight
		g.peak = max(g.peak, g.Mass)
	}
	g.Sum = vector.Plus(g.Sum, 1, data.Sum(scenarios))
}

// spareLabels recycles the labels of partitions that are no longer in use.
var spareLabels sync.Pool

// Coarsest returns the partition with one cell.
func Coarsest(data *pass.Scenarios) *Partition {
	p := &Partition{data: data}
	if spare, ok := spareLabels.Get().(*[]int32); ok && len(*spare) == data.Rows() {
		p.labels = *spare
		clear(p.labels)
	} else {
		p.labels = make([]int32, data.Rows())
	}
	p.addGroup()
	p.groups[rest].Count = data.Rows()
	for row, probability := range data.Probabilities() {
		if probability == 0 {
			p.labels[row] = impossible
			p.groups[rest].Count--
		}
	}
	return p
}

// Finest returns the partition with a cell for each scenario.
func Finest(data *pass.Scenarios) *Partition {
	p := Coarsest(data)
	p.isolate(data.PossibleRows())
	return p
}

// Release hands the partition's room to later ones. It must not be used again.
func (p *Partition) Release() {
	spareLabels.Put(new(p.labels))
	p.labels = nil
}

// Set holds a partition for each hinge of a model.
type Set map[*measure.Part]*Partition

// Size counts the cells of all the partitions.
func (s Set) Size() (cells int) {
	for _, p := range s {
		cells += p.Size()
	}
	return cells
}

// HasTwins reports whether any cell is a set of equal scenarios.
func (s Set) HasTwins() bool {
	for _, p := range s {
		if len(p.twins) > 0 {
			return true
		}
	}
	return false
}

// Release releases each partition, and empties the set.
func (s Set) Release() {
	for _, p := range s {
		p.Release()
	}
	clear(s)
}

// Size counts the cells.
func (p *Partition) Size() int {
	size := len(p.singles)
	for _, g := range p.groups {
		size += min(g.Count, 1)
	}
	return size
}

func (p *Partition) addGroup() int32 {
	p.groups = append(p.groups, Group{Sum: make([]float64, p.data.Columns())})
	return int32(len(p.groups) - 1)
}

// isolate gives each of the rows that is in a group a cell of its own.
func (p *Partition) isolate(rows []int32) {
	for from, members := range p.byGroup(rows) {
		p.leave(from, members)
	}
	for _, row := range rows {
		if p.labels[row] >= 0 {
			p.labels[row] = alone
			p.singles = append(p.singles, row)
		}
	}
	p.joinTwins()
}

// divide splits each group into those of its scenarios that are among the rows,
// and the others. It reports whether any group had both.
func (p *Partition) divide(rows []int32) (divided bool) {
	for from, members := range p.byGroup(rows) {
		if len(members) > 0 && len(members) < p.groups[from].Count {
			p.leave(from, members)
			to := p.addGroup()
			for _, row := range members {
				p.labels[row] = to
			}
			p.groups[to].Add(p.data, p.data.Weighted(members))
			divided = true
		}
	}
	return divided
}

// leave takes rows off the totals of their group.
func (p *Partition) leave(group int, rows []int32) {
	if group == rest {
		p.groups[rest].Count -= len(rows)
		return
	}
	leaving := p.data.Weighted(rows)
	p.groups[group].Add(p.data, pass.Sample{Rows: rows, Weights: vector.Scaled(leaving.Weights, -1)})
}

// byGroup sorts rows by the group that they are in, leaving out the singles.
func (p *Partition) byGroup(rows []int32) [][]int32 {
	members := make([][]int32, len(p.groups))
	for _, row := range rows {
		if g := p.labels[row]; g >= 0 {
			members[g] = append(members[g], row)
		}
	}
	return members
}

// settle brings every group's mass and sum up to date. All cells together have
// mass one and sum zero, which gives those of the rest.
func (p *Partition) settle() {
	singles := pass.Sample{Rows: p.singles, Weights: p.singleMasses()}
	mass, sum := singles.Mass(), p.data.Sum(singles)
	for _, g := range p.groups[rest+1:] {
		mass += g.Mass
		kernel.Axpy(sum, 1, g.Sum)
	}
	p.groups[rest] = Group{p.groups[rest].Count, 1 - mass, vector.Scaled(sum, -1), 1}

	doubtful := func(g Group) bool { return g.Count > 0 && g.Mass < reliable*g.peak }
	if !slices.ContainsFunc(p.groups, doubtful) {
		return
	}
	rows := vector.Select(len(p.labels), func(dst []int32, from, to int) []int32 {
		for row := from; row < to; row++ {
			if g := p.labels[row]; g >= 0 && doubtful(p.groups[g]) {
				dst = append(dst, int32(row))
			}
		}
		return dst
	})
	for index, members := range p.byGroup(rows) {
		if len(members) > 0 {
			p.groups[index] = Group{Sum: make([]float64, p.data.Columns())}
			p.groups[index].Add(p.data, p.data.Weighted(members))
		}
	}
}

// Cells sets the first entries of each row of dst, which is zero, to the loss of
// one unit of each instrument in a cell, less its mean loss. It returns the cells'
// probabilities.
func (p *Partition) Cells(dst []float64, stride int) []float64 {
	p.settle()
	p.data.CentredLosses(dst, stride, p.singles)
	probabilities := p.singleMasses()
	for _, g := range p.groups {
		if g.Count > 0 {
			kernel.Axpy(dst[len(probabilities)*stride:][:len(g.Sum)], -1/g.Mass, g.Sum)
			probabilities = append(probabilities, g.Mass)
		}
	}
	return probabilities
}

// Disaggregate returns, for each scenario, its part of an amount given for each of
// the Cells, shared out by probability.
func (p *Partition) Disaggregate(amount func(cell int, probability float64) float64) []float64 {
	out := make([]float64, p.data.Rows())
	masses := p.singleMasses()
	part := func(row int32, cell int) {
		out[row] = amount(cell, masses[cell]) * (p.data.Probability(row) / masses[cell])
	}
	for cell, row := range p.singles {
		part(row, cell)
	}
	for _, t := range p.twins {
		part(t.row, int(t.cell))
	}
	densities, cell := make([]float64, len(p.groups)), len(p.singles)
	for index, g := range p.groups {
		if g.Count > 0 {
			densities[index] = amount(cell, g.Mass) / g.Mass
			cell++
		}
	}
	for row, g := range p.labels {
		if g >= 0 {
			out[row] = densities[g] * p.data.Probability(int32(row))
		}
	}
	return out
}
