package solver_test

import (
	"slices"

	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/solver/internal/oracle"
)

// matrixOf holds exactly a case's gains, as a server might: compacted where that pays
// and, for one case in four, as sparse rows with offsets, in single precision if they fit.
func matrixOf(c oracle.Case) (*scenario.Matrix, error) {
	if (len(c.Rows)+len(c.Names))%4 != 0 || len(c.Rows) == 0 {
		dense, err := scenario.New(c.Names, c.Values(), c.Probabilities)
		if err != nil {
			return nil, err
		}
		return dense.Compact(nil), nil
	}
	layout := scenario.Layout{Names: c.Names, Sparse: true, Offsets: slices.Clone(c.Rows[0])}
	for j, offset := range layout.Offsets {
		if slices.ContainsFunc(c.Rows, func(row []float64) bool { return row[j]-offset+offset != row[j] }) {
			layout.Offsets[j] = 0
		}
	}
	block := scenario.Block{Lengths: make([]uint32, len(c.Rows)), Probabilities: c.Probabilities}
	for i, row := range c.Rows {
		for j, gain := range row {
			if value := gain - layout.Offsets[j]; value != 0 {
				block.Values, block.Singles = append(block.Values, value), append(block.Singles, float32(value))
				block.Columns = append(block.Columns, uint32(j))
				block.Lengths[i]++
			}
		}
	}
	if slices.EqualFunc(block.Values, block.Singles, func(v float64, single float32) bool { return v == float64(single) }) {
		block.Values = nil
	} else {
		block.Singles = nil
	}
	return layout.Matrix(block)
}
