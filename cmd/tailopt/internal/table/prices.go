package table

import (
	"fmt"
	"math"
	"slices"
)

// returns turns prices into simple returns. Each takes the place, label and
// probability of its later price, and is missing if either price is.
func (l *layout) returns(in batches) batches {
	return stage(func(emit func(*batch) error) error {
		var previous []float64
		rows, zeros, jumps := 0, 0, 0
		err := each(in, func(b *batch) error {
			for i := range b.rows() {
				prices := b.row(i)[:len(l.instruments())]
				if previous == nil {
					previous, l.closing = slices.Clone(prices), slices.Clone(prices)
				}
				for j, price := range prices {
					switch {
					case price > 0:
						l.closing[j] = price
					case l.isIdle(j):
						price = math.NaN()
					case price < 0:
						return l.errorAt(b.Lines[i], l.names[j], "the price %v is negative; if that marks a gap, give --missing-value %v; if the cells are returns, leave out --prices", price, price)
					case price == 0 && !l.DropMissing:
						return l.errorAt(b.Lines[i], l.names[j], "the price is zero; if that marks a gap, give --missing drop; if the cells are returns, leave out --prices")
					case price == 0:
						if zeros++; zeros == 1 {
							l.noteAt(b.Lines[i], "the price of %q is zero, and counts as missing, as does any later zero", l.names[j])
						}
						price = math.NaN()
					}
					if ratio := price / previous[j]; (ratio <= 1/jump || ratio >= jump) && !l.isIdle(j) {
						if jumps++; jumps <= maxJumpNotes {
							l.noteJump(dated{b.Lines[i], b.label(i)}, j, previous[j], price)
						}
					}
					prices[j], previous[j] = price/previous[j]-1, price
					if math.IsInf(prices[j], 0) {
						return l.errorAt(b.Lines[i], l.names[j], "the return to the price %v is too large to hold", price)
					}
				}
			}
			if rows == 0 {
				rows++
				l.tally.drop(1, "the first prices, which have no return")
				l.firstPrices(b)
			}
			rows += b.rows()
			return emit(b)
		})
		if jumps > maxJumpNotes {
			l.notef("there are %d more such jumps", jumps-maxJumpNotes)
		}
		if err == nil && rows == 1 {
			return l.errorf("one row of prices gives no return")
		}
		return err
	})
}

// jump is the factor from which a move in a price may be a change of unit or a split.
const (
	jump         = 4.0
	maxJumpNotes = 10
)

func (l *layout) noteJump(row dated, j int, from, to float64) {
	move, when := fmt.Sprintf("falls by %.0f%%", 100*(1-to/from)), ""
	if to > from {
		move = fmt.Sprintf("rises %.3g-fold", to/from)
	}
	if row.label != "" {
		when = " on " + brief(row.label)
	}
	l.noteAt(row.line, "the price of %q %s%s, from %v to %v; it is kept, but may be a change of unit or a split", l.names[j], move, when, from, to)
}

// firstPrices takes off the first row, which has no return, and remembers which
// prices it lacks so that a missing return is traced to the right line.
func (l *layout) firstPrices(b *batch) {
	l.opening = dated{b.Lines[0], b.label(0)}
	l.unopened = slices.Clone(b.row(0)[:len(l.instruments())])
	b.keep(func(i int) bool { return i > 0 })
}

// notPrices points out a file whose first rows look like prices: all positive,
// and each close to the one before. If they also wander, as gains do not, there
// is no doubt, and it is an error.
func (l *layout) notPrices(in batches) batches {
	return stage(func(emit func(*batch) error) error {
		checked := false
		return each(in, func(b *batch) error {
			if !checked {
				checked = true
				const advice = "give --prices to use their returns, or --prices=false if they are gains"
				switch like, certain := likePrices(b, len(l.instruments())); {
				case certain:
					return l.errorAt(b.Lines[0], "", "the cells look like prices, not gains; "+advice)
				case like:
					l.noteAt(b.Lines[0], "the cells look like prices, but are read as gains; "+advice)
				}
			}
			return emit(b)
		})
	})
}

func likePrices(b *batch, columns int) (like, certain bool) {
	smooth, wandering, judged := 0, 0, 0
	for j := range columns {
		var series []float64
		for i := range min(b.rows(), 500) {
			if value := b.row(i)[j]; !math.IsNaN(value) {
				series = append(series, value)
			}
		}
		if len(series) < 3 {
			continue
		}
		judged++
		var relative, steps, spread float64
		for i := 1; i < len(series); i++ {
			step := math.Abs(series[i] - series[i-1])
			relative += step / max(series[i], series[i-1], math.SmallestNonzeroFloat64)
			steps += step
			spread += math.Abs(series[i] - series[(i+len(series)/2)%len(series)])
		}
		if slices.Min(series) >= 0 && steps > 0 && relative < 0.2*float64(len(series)-1) {
			smooth++
			if len(series) >= 20 && steps < 0.6*spread {
				wandering++
			}
		}
	}
	return 2*smooth > judged, 2*wandering > judged
}
