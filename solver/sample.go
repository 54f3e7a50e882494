package solver

// sample is a set of scenarios with weights that sum to one.
type sample struct {
	rows    []int32
	weights []float64
}

// sample draws about size scenarios, one from each of size equal slices of the
// probability. A scenario that spans several slices is weighted to match.
func (d *passes) sample(size int) sample {
	var s sample
	if size >= d.Rows() {
		s.rows = d.possibleRows()
		s.weights, _ = d.probabilitiesOf(s.rows)
		return s
	}
	probabilities, row, covered := d.Probabilities(), 0, 0.0
	for k := range size {
		point := (float64(k) + scatterIndex(k+1)) / float64(size)
		if probabilities == nil {
			row = int(point * float64(d.Rows()))
		}
		for probabilities != nil && row < len(probabilities)-1 && covered+probabilities[row] <= point {
			covered += probabilities[row]
			row++
		}
		if last := len(s.rows) - 1; last >= 0 && s.rows[last] == int32(row) {
			s.weights[last] += 1 / float64(size)
		} else {
			s.rows, s.weights = append(s.rows, int32(row)), append(s.weights, 1/float64(size))
		}
	}
	return s
}

// scatterIndex returns the k-th point of the golden-ratio sequence, which covers
// [0, 1) evenly and falls in step with no pattern in the rows.
func scatterIndex(k int) float64 {
	return float64((uint64(k)*0x9E3779B97F4A7C15)>>11) / (1 << 53)
}
