package report

import (
	"math"
	"strconv"

	"gonum.org/v1/plot"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/terminal"
)

// roundTicks marks at most so many steps of 1, 2 or 5 times a power of ten, all
// labelled to the same precision.
type roundTicks struct {
	steps int
	// whole keeps the steps from being fractions, on an axis that counts.
	whole bool
}

func (t *roundTicks) Ticks(low, high float64) []plot.Tick {
	rough := (high - low) / float64(t.steps)
	if t.whole {
		rough = max(rough, 1)
	}
	exponent, multiple := int(math.Floor(math.Log10(rough))), 1.0
	switch ratio := rough / math.Pow10(exponent); {
	case ratio > 5:
		exponent++
	case ratio > 2:
		multiple = 5
	case ratio > 1:
		multiple = 2
	}
	step, size := multiple*math.Pow10(exponent), max(math.Abs(low), math.Abs(high))

	var ticks []plot.Tick
	for k := range t.steps + 1 {
		v := (math.Ceil(low/step) + float64(k)) * step
		var label string
		switch {
		case !(v <= high) || t.whole && v < 1:
			continue
		case v == 0:
			label = "0"
		case size < 1e-4 || size >= 1e9:
			label = strconv.FormatFloat(v, 'e', max(int(math.Floor(math.Log10(size)))-exponent, 0), 64)
		case exponent >= 0 && v < 0:
			label = "-" + terminal.Count(int64(-v))
		case exponent >= 0:
			label = terminal.Count(int64(v))
		default:
			label = strconv.FormatFloat(v, 'f', -exponent, 64)
		}
		ticks = append(ticks, plot.Tick{Value: v, Label: label})
	}
	return ticks
}

// powersOfTen sets the range of an axis whose values are logarithms, and labels
// it with the numbers that they stand for.
func powersOfTen(axis *plot.Axis, low, high float64) {
	var ticks plot.ConstantTicks
	first, last := int(math.Ceil(low)), int(math.Floor(high))
	for exponent := last; exponent >= first; exponent -= 1 + (last-first)/7 {
		ticks = append(ticks, plot.Tick{Value: float64(exponent), Label: strconv.FormatFloat(math.Pow10(exponent), 'g', -1, 64)})
	}
	axis.Tick.Marker, axis.Min, axis.Max = ticks, low, high
}

// shorten fits a name into a chart. It cuts the middle, since names often differ
// only at their ends.
func shorten(name string, most int) string {
	letters := []rune(terminal.Safe(name))
	if len(letters) <= most {
		return string(letters)
	}
	return string(letters[:most/2]) + "…" + string(letters[len(letters)-(most-1)/2:])
}
