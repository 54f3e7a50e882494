package report

import (
	"fmt"
	"math"
	"strconv"

	"gonum.org/v1/plot"

	"github.com/tailopt/tailopt/internal/terminal"
)

// roundTicks marks about five multiples of 1, 2 or 5 times a power of ten, all
// labelled to the same precision.
func roundTicks(low, high float64) []plot.Tick {
	rough := (high - low) / 6
	exponent := int(math.Floor(math.Log10(rough)))
	multiple := 1.0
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
	for k := range 8 {
		v := (math.Ceil(low/step) + float64(k)) * step
		var label string
		switch {
		case !(v <= high):
			return ticks
		case v == 0:
			label = "0"
		case size < 1e-4 || size >= 1e8:
			label = strconv.FormatFloat(v, 'e', max(int(math.Floor(math.Log10(size)))-exponent, 0), 64)
		case exponent >= 0:
			label = terminal.Count(int64(math.Abs(v)))
			if v < 0 {
				label = "-" + label
			}
		default:
			label = strconv.FormatFloat(v, 'f', -exponent, 64)
		}
		ticks = append(ticks, plot.Tick{Value: v, Label: label})
	}
	return ticks
}

// wholeTicks is roundTicks for an axis that counts.
func wholeTicks(low, high float64) []plot.Tick {
	if high-low > 6 {
		return roundTicks(low, high)
	}
	var ticks []plot.Tick
	for v := math.Ceil(low); v <= high; v++ {
		ticks = append(ticks, plot.Tick{Value: v, Label: fmt.Sprint(int(v))})
	}
	return ticks
}

// logarithmic makes an axis span low to high, both positive, with marks at powers of ten.
func logarithmic(axis *plot.Axis, low, high float64) {
	var ticks plot.ConstantTicks
	first, last := int(math.Ceil(math.Log10(low))), int(math.Floor(math.Log10(high)))
	for exponent := last; exponent >= first; exponent -= 1 + (last-first)/7 {
		ticks = append(ticks, plot.Tick{Value: math.Pow10(exponent), Label: strconv.FormatFloat(math.Pow10(exponent), 'g', -1, 64)})
	}
	axis.Scale, axis.Tick.Marker, axis.Min, axis.Max = plot.LogScale{}, ticks, low, high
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
