package partition

import "github.com/tailopt/tailopt/solver/internal/vector"

// twin is a scenario that shares the cell of an equal one among the singles.
type twin struct{ row, cell int32 }

// joinTwins makes one cell of each single and all the scenarios that equal it. They
// can never lie on two sides of a threshold, and a tie of thousands is then one row.
func (p *Partition) joinTwins() {
	first := p.data.Twins()
	if first == nil {
		return
	}
	cellOf := make([]int32, len(first)) // plus one, by the first of its scenarios
	distinct := p.singles[:0]
	for _, row := range p.singles {
		if cell := cellOf[first[row]]; cell > 0 {
			p.twins = append(p.twins, twin{row, cell - 1})
		} else {
			distinct = append(distinct, row)
			cellOf[first[row]] = int32(len(distinct))
		}
	}
	p.singles = distinct
	joining := vector.Select(len(first), func(dst []int32, from, to int) []int32 {
		for row := from; row < to; row++ {
			if p.labels[row] >= 0 && cellOf[first[row]] > 0 {
				dst = append(dst, int32(row))
			}
		}
		return dst
	})
	for from, members := range p.byGroup(joining) {
		p.leave(from, members)
	}
	for _, row := range joining {
		p.labels[row], p.twins = alone, append(p.twins, twin{row, cellOf[first[row]] - 1})
	}
}

// singleMasses returns the probability of each single with its twins.
func (p *Partition) singleMasses() []float64 {
	masses := p.data.Weighted(p.singles).Weights
	if len(p.twins) == 0 {
		return masses
	}
	sums := make([]vector.Sum, len(masses))
	for _, t := range p.twins {
		sums[t.cell].Add(1, p.data.Probability(t.row))
	}
	for cell := range masses {
		masses[cell] += sums[cell].Value()
	}
	return masses
}
