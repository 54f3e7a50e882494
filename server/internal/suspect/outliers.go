package suspect

import (
	"fmt"
	"math"
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/scenario"
)

const (
	// historyRows is eighty years of days. A longer set is simulated, and its
	// extremes are its model's.
	historyRows = 20_000
	// ordinary bounds a return that needs no explaining.
	ordinary = 0.5
	// maxOutliers is how many are named.
	maxOutliers = 3
)

// kind is a sort of value that a fault in a history leaves behind.
type kind struct {
	is func(value float64) bool
	// rest bounds the other values of the column, for this one to stand out.
	rest float64
	// share is the most of the rows that it may have.
	share   float64
	finding string
}

var kinds = [...]kind{
	// A total loss, of exactly 1, is what options and defaults do.
	{func(v float64) bool { return -0.9995 <= v && v <= -0.98 || 50 <= v && v <= 200 }, ordinary, 0.002,
		"%q has the gain %.4g in row %d, counted from 0: a jump of about a hundredfold, as when prices change from pence to pounds."},
	{func(v float64) bool { return v == -999 || v == -9999 || float32(v) == -99.99 || float32(v) == -999.99 }, 100 * ordinary, 1,
		"%q has the gain %.6g in row %d, counted from 0, which looks like the mark of a missing value."},
}

// outliers finds the values of those kinds in columns that are otherwise returns.
func outliers(m *scenario.Matrix, columns []column) (warnings []string) {
	if m.Rows() > historyRows {
		return nil
	}
	d, read := m.Columns(), m.Reader()
	findings, step := make([][len(kinds)]finding, d), max(headValues/d, 1)
	// open lists the columns in which a value may still stand out.
	var open []int
	for j, c := range columns {
		if c.mayHideOutlier() {
			open = append(open, j)
		}
	}
	for from := 0; from < m.Rows() && len(open) > 0; from += step {
		values := read(from, min(from+step, m.Rows()))
		// Small values in all of a row are the rule, and one sum shows them.
		for i := range len(values) / d {
			row := values[i*d:][:d]
			if kernel.Dot(row, row) <= ordinary*ordinary {
				continue
			}
			for _, j := range open {
				for k := 0; k < len(kinds) && math.Abs(row[j]) > ordinary; k++ {
					findings[j][k].add(kinds[k], row[j], from+i)
				}
			}
		}
		open = slices.DeleteFunc(open, func(j int) bool { return findings[j][0].lost && findings[j][1].lost })
	}
	for _, j := range open {
		for k, f := range findings[j] {
			if f.count > 0 && !f.lost && f.count <= max(2, int(kinds[k].share*float64(m.Rows()))) && len(warnings) < maxOutliers {
				warnings = append(warnings, Prefix+fmt.Sprintf(kinds[k].finding, columns[j].name, f.value, f.row))
			}
		}
	}
	return warnings
}

// finding is the first value of a kind in a column. It is lost once another is too large for it to stand out.
type finding struct {
	row, count int
	value      float64
	lost       bool
}

func (f *finding) add(k kind, value float64, row int) {
	if !k.is(value) {
		f.lost = f.lost || math.Abs(value) > k.rest
	} else if f.count++; f.count == 1 {
		f.row, f.value = row, value
	}
}

// mayHideOutlier leaves out what is not a market's return, such as a bond's coupon
// with a rare default.
func (c column) mayHideOutlier() bool {
	return !c.ignored && c.fractional && (c.isNoisy() || c.least <= -99)
}
