package pass

import (
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/solver/internal/measure"
)

// SpanLosses returns a row for each span: the loss of one unit of each instrument over
// it, less its mean loss for each period. It reads no scenario twice, however the spans overlap.
func (s *Scenarios) SpanLosses(spans []measure.Span) []float64 {
	n := s.Columns()
	out := make([]float64, len(spans)*n)
	var singles, ends []int32
	for _, span := range spans {
		if span.Len() == 1 {
			singles = append(singles, span.From)
		} else if span.Len() > 1 {
			ends = append(ends, span.From, span.To)
		}
	}
	rows := make([]float64, len(singles)*n)
	s.CentredLosses(rows, n, singles)
	slices.Sort(ends)
	ends = slices.Compact(ends)
	index := func(row int32) int {
		at, _ := slices.BinarySearch(ends, row)
		return at
	}
	opened := make([]int, len(ends))
	for _, span := range spans {
		if span.Len() > 1 {
			opened[index(span.From)]++
			opened[index(span.To)]--
		}
	}
	totals := s.runningLosses(ends, opened)
	for k, span := range spans {
		if row := out[k*n:][:n]; span.Len() == 1 {
			rows = rows[copy(row, rows):]
		} else if span.Len() > 1 {
			copy(row, totals[index(span.To)*n:])
			kernel.Axpy(row, -1, totals[index(span.From)*n:])
		}
	}
	return out
}

// runningLosses returns a row for each of the ends, with the centred losses since the
// last one before which no span was open. Opened has the change in their number at each.
func (s *Scenarios) runningLosses(ends []int32, opened []int) []float64 {
	n, open := s.Columns(), 0
	totals := make([]float64, len(ends)*n)
	var rows []int32
	var weights []float64
	for at := 0; at+1 < len(ends); at++ {
		if open += opened[at]; open == 0 {
			continue
		}
		for rows = rows[:0]; len(rows) < int(ends[at+1]-ends[at]); {
			if rows = append(rows, ends[at]+int32(len(rows))); len(weights) < len(rows) {
				weights = append(weights, -1)
			}
		}
		next := totals[(at+1)*n:][:n]
		copy(next, totals[at*n:])
		kernel.Axpy(next, 1, s.CentredSum(rows, weights[:len(rows)]))
	}
	return totals
}
