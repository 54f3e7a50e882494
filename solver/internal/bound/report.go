package bound

import (
	"math"

	"github.com/tailopt/tailopt/solver/internal/model"
)

// Interim returns bounds to report while a solve goes on, in the objective's own sign and
// units. They are a trace wider than the true ones, so that the Final ones lie within them.
func (b *Bounds) Interim() (least, most float64) { return b.reported(b.floor(), b.ceiling) }

// Final returns the bounds to report with the best portfolio. If that has gained a trace by
// the tolerance on its limits, the lower bound gives way to its value.
func (b *Bounds) Final() (least, most float64) {
	if b.Best != nil {
		if value := max(b.Model.Value(b.Best), b.floor()); value < b.Lower {
			return b.reported(value, value)
		}
	}
	return b.reported(b.Lower, b.Upper)
}

// floor returns the lower bound less the default gap, which is as far as it gives way.
func (b *Bounds) floor() float64 {
	gap := DefaultGap(b.Model)
	if _, direct := b.Model.Objective.(model.Direct); !direct {
		gap.Absolute = 0
	}
	return max(b.Lower-max(gap.Relative*math.Abs(b.Lower), gap.Absolute), b.known)
}

func (b *Bounds) reported(lower, upper float64) (least, most float64) {
	objective := b.Model.Objective
	if least, most = objective.Reported(lower), objective.Reported(upper); objective.Maximised() {
		return most, least
	}
	return least, most
}
