package scenario

import (
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
)

// Second moments of sparse rows are taken about the fill and then moved to the
// centre. That loses at most a bit or two in a column whose fill has half of the
// weight. A crowded column, whose listed entries have more, is treated as dense.

// moments sums, over the listed entries of each column, their weights, and their
// weighted differences from the fill and the squares of those.
func (s *sparse[T]) moments(count int, rows []int32, weight func(k int) float64) (listed, first, second []float64) {
	d := len(s.fill)
	sums := reduce(count, 3*d, func(sums []float64, from, to int) {
		for k := from; k < to; k++ {
			columns, values := s.row(rowAt(rows, 0, k))
			w := weight(k)
			for e, j := range columns {
				difference, sum := float64(values[e])-s.fill[j], sums[3*int(j):][:3]
				sum[0] += w
				sum[1] += w * difference
				sum[2] += w * difference * difference
			}
		}
	})
	listed, first, second = make([]float64, d), make([]float64, d), make([]float64, d)
	for j := range d {
		listed[j], first[j], second[j] = sums[3*j], sums[3*j+1], sums[3*j+2]
	}
	return listed, first, second
}

// summarise takes the entries and the probabilities to be checked.
func (s *sparse[T]) summarise(into *survey, probabilities []float64) error {
	n, all := s.rows(), &into.total
	weight := func(int) float64 { return 1 }
	all.peak, all.weight = 1, float64(n)
	if len(probabilities) > 0 {
		if all.peak, all.weight = slices.Max(probabilities), 0; all.peak == 0 {
			return nil
		}
		weight = func(i int) float64 { return probabilities[i] / all.peak }
		for i := range n {
			all.weight += weight(i)
		}
	}
	// Shares of the whole keep the sums of squares finite.
	share := 1 / all.weight
	listed, first, second := s.moments(n, nil, func(i int) float64 { return share * weight(i) })
	var crowded []int
	for j, fill := range s.fill {
		all.anchor[j], all.offset[j], all.variance[j] = fill, first[j], max(second[j]-first[j]*first[j], 0)
		if listed[j] > 0.5 {
			crowded = append(crowded, j)
		}
	}
	if crowded == nil {
		return nil
	}

	whole := summariseByReading(s.reader(crowded), n, len(crowded), probabilities)
	for c, j := range crowded {
		all.anchor[j], all.offset[j], all.variance[j] = whole.anchor[c], whole.offset[c], whole.variance[c]
	}
	return nil
}

const (
	// scatterCost is about how many products of the dense kernels take as long as
	// one that is added in a scattered place.
	scatterCost = 12
	// batchEntries is about how many entries are transposed at a time.
	batchEntries = 1 << 19
)

// gram writes each row less the centre as u + z, where u is the fill less the centre
// and z is sparse, so that the sum is Σ w·z·zᵀ + u·tᵀ + t·uᵀ + (Σ w)·u·uᵀ with t = Σ w·z.
// In a crowded column u is zero, and z is always listed.
func (s *sparse[T]) gram(stop kernel.Until, dst []float64, rows []int32, weights, centre []float64, columns []int, single bool) {
	k, places, fill := len(centre), s.places(columns), s.fillIn(columns)
	var products float64
	for r := range weights {
		listed, _ := s.row(rowAt(rows, 0, r))
		count := 0
		for _, j := range listed {
			if places[j] >= 0 {
				count++
			}
		}
		products += float64(count * count)
	}
	if scatterCost*products > float64(len(weights))*float64(k*k) {
		gramByReading(stop, s, dst, rows, weights, centre, columns, single)
		return
	}

	weight := sumOf(weights)
	shares, _, _ := s.moments(len(weights), rows, func(r int) float64 { return weights[r] })
	u, t, isCrowded := make([]float64, k), make([]float64, k), make([]bool, k)
	var crowded []int32
	for j, c := range places {
		switch {
		case c < 0:
		case shares[j] > weight/2:
			isCrowded[c], crowded = true, append(crowded, c)
		default:
			u[c] = fill[c] - centre[c]
		}
	}

	dst = dst[:k*k]
	clear(dst)
	var batch outerProducts
	row := slices.Clone(fill) // the crowded columns of the row in hand
	for r, w := range weights {
		listed, values := s.row(rowAt(rows, 0, r))
		for e, j := range listed {
			switch c := places[j]; {
			case c < 0:
			case isCrowded[c]:
				row[c] = float64(values[e])
			default:
				batch.add(c, float64(values[e])-fill[c])
			}
		}
		for _, c := range crowded {
			batch.add(c, row[c]-centre[c])
			row[c] = fill[c]
		}
		if batch.endRow(w); len(batch.values) >= batchEntries || r == len(weights)-1 {
			if batch.flush(dst, t); stop.Closed() {
				return
			}
		}
	}
	const tile = 32
	kernel.Blocks(k, tile, func(_, from, to int) {
		for b := range to {
			for a := max(from, b); a < to; a++ {
				sum := dst[a*k+b] + u[a]*t[b] + t[a]*u[b] + weight*u[a]*u[b]
				if a != b {
					sum += dst[b*k+a]
				}
				dst[a*k+b], dst[b*k+a] = sum, sum
			}
		}
	})
}

// outerProducts is a batch of weighted sparse rows z.
type outerProducts struct {
	columns []int32
	values  []float64
	// ends and weights have an entry for each row that is not empty.
	ends    []int32
	weights []float64
	// byColumn is room for the entries in the order of their columns.
	byColumn []struct{ row, entry int32 }
}

func (o *outerProducts) add(column int32, value float64) {
	o.columns, o.values = append(o.columns, column), append(o.values, value)
}

func (o *outerProducts) start(row int) int32 {
	if row == 0 {
		return 0
	}
	return o.ends[row-1]
}

func (o *outerProducts) endRow(weight float64) {
	if end := int32(len(o.values)); end > o.start(len(o.ends)) {
		o.ends, o.weights = append(o.ends, end), append(o.weights, weight)
	}
}

// flush empties the batch. It adds Σ w·z to sum, and each product of Σ w·z·zᵀ to one
// of its two places in dst. Each row of dst is summed by one core, in a fixed order.
func (o *outerProducts) flush(dst, sum []float64) {
	k := len(sum)
	starts := make([]int, k+2)
	for _, c := range o.columns {
		starts[c+2]++
	}
	for c := range k {
		starts[c+2] += starts[c+1]
	}
	o.byColumn = slices.Grow(o.byColumn[:0], len(o.values))[:len(o.values)]
	for row, end := range o.ends {
		for e := o.start(row); e < end; e++ {
			next := &starts[o.columns[e]+1]
			o.byColumn[*next].row, o.byColumn[*next].entry = int32(row), e
			*next++
		}
	}
	kernel.Blocks(k, 16, func(_, from, to int) {
		for a := from; a < to; a++ {
			out := dst[a*k:][:k]
			for _, at := range o.byColumn[starts[a]:starts[a+1]] {
				first, factor := o.start(int(at.row)), o.weights[at.row]*o.values[at.entry]
				values := o.values[first : at.entry+1]
				for e, b := range o.columns[first : at.entry+1] {
					out[b] += factor * values[e]
				}
				sum[a] += factor
			}
		}
	})
	o.columns, o.values, o.ends, o.weights = o.columns[:0], o.values[:0], o.ends[:0], o.weights[:0]
}
