package collinear

import (
	"math"
	"slices"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/solver/internal/lp"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/pass"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

// fence is a linear function of the positions that an optimum keeps near its natural size.
type fence struct {
	// slopes has that of each light variable, in units of the size.
	slopes []float64
	// opening is the sign in which it may grow without end, or zero if it is shut.
	opening float64
	// onLoss reports that it is in the units of a loss.
	onLoss bool
}

// fencing collects the fences of some light variables.
type fencing struct {
	*separation
	lights []*light
	// trades has each one's positions.
	trades [][]float64
	fences []fence
}

// fences returns all that holds some variables besides their loss: bounds, the linear
// parts of the objective and the limits, costs, and risks on other scenarios.
func (s *separation) fences(lights []*light) []fence {
	f, m := &fencing{separation: s, lights: lights}, s.implied
	for _, v := range lights {
		f.trades = append(f.trades, s.basis.Positions(v.Weights))
	}
	for j := range m.Lower {
		f.addPosition(j, m.Size.Ample, m.Lower[j], m.Upper[j])
	}
	// No optimum trades far against the objective.
	f.addLoss(m.Objective.Minimised(), m.Size.Loss, math.Inf(-1), 0)
	if ratio, ok := m.Objective.(model.Ratio); ok {
		f.addLoss(ratio.Excess, m.Size.Loss, 0, math.Inf(1))
	}
	for _, l := range m.Limits {
		if l.OnLoss() {
			f.addLoss(l.Expression, m.Order(l), l.Lower, l.Upper)
		} else {
			f.add(f.slopesOf(l.Expression), m.Order(l), l.Lower, l.Upper)
			f.addDistance(l.Distance, m.Order(l))
		}
	}
	return f.fences
}

// add takes the slopes of a function that is of some order, and lies between two sides.
func (f *fencing) add(slopes []float64, order, lower, upper float64) {
	below, above := math.IsInf(lower, 0), math.IsInf(upper, 0)
	if below && above || vector.Largest(slopes) == 0 {
		return
	}
	added := fence{slopes: vector.Scaled(slopes, 1/max(order, lp.FiniteSize(lower, upper)))}
	if below {
		added.opening = -1
	} else if above {
		added.opening = 1
	}
	f.fences = append(f.fences, added)
}

func (f *fencing) addPosition(j int, order, lower, upper float64) {
	slopes := make([]float64, len(f.trades))
	for k, trade := range f.trades {
		slopes[k] = trade[j]
	}
	f.add(slopes, order, lower, upper)
}

func (f *fencing) slopesOf(e model.Expression) (slopes []float64) {
	all := f.slopes(e)
	for _, v := range f.lights {
		slopes = append(slopes, all[v.Column])
	}
	return slopes
}

// addLoss takes an expression in the units of a loss.
func (f *fencing) addLoss(e model.Expression, order, lower, upper float64) {
	if e.Linear == nil {
		return
	}
	count := len(f.fences)
	if f.add(f.slopesOf(e), order, lower, upper); len(f.fences) > count {
		f.fences[count].onLoss = true
	}
	if f.addDistance(e.Distance, order); e.Cost != 0 {
		f.addDistance(f.model.Costs, order)
	}
	if d := e.Deviation; d != nil {
		if f.addDistance(d.Costs, order); d.Centre != nil {
			f.addLoss(*d.Centre, order, lower, upper)
		}
		if data := f.model.DataOf(d); data != f.seen {
			f.addScenarios(data, order)
		}
	}
}

// addDistance shuts each position that a distance, which may be nil, has a rate for.
func (f *fencing) addDistance(d *model.Distance, order float64) {
	if d == nil {
		return
	}
	for j, rate := range d.Rates {
		if rate > 0 {
			f.addPosition(j, order/rate, 0, 0)
		}
	}
}

// addScenarios shuts the loss in the scenario in which each variable is furthest from its mean.
func (f *fencing) addScenarios(data *pass.Scenarios, order float64) {
	var rows []int32
	for _, trade := range f.trades {
		losses, at, furthest := data.Distribution(trade, nil), 0, 0.0
		for row, loss := range losses.Losses {
			if distance := math.Abs(loss - losses.Mean); distance > furthest && losses.Probability(int32(row)) > 0 {
				at, furthest = row, distance
			}
		}
		rows = append(rows, int32(at))
	}
	slices.Sort(rows)
	rows = slices.Compact(rows)
	losses := make([]float64, len(rows)*data.Columns())
	data.CentredLosses(losses, data.Columns(), rows)
	for scenario := range slices.Chunk(losses, data.Columns()) {
		slopes := make([]float64, len(f.trades))
		for k, trade := range f.trades {
			slopes[k] = kernel.Dot(scenario, trade)
		}
		f.add(slopes, order, 0, 0)
	}
}
