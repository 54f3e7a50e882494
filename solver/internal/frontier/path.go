package frontier

import (
	"math"

	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/newton"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

// surprise is the number of masters at one point beyond which the forecast that was
// made on the way to it, far from its optimum, is dropped.
const surprise = 2

// Point is what a sweep sets in one problem: at most one of these.
type Point struct {
	MinReturn, Level *float64
	MaxPositions     *int
}

// parameter returns a quantity with which the optimum moves about evenly.
func (p Point) parameter() float64 {
	switch {
	case p.Level != nil:
		return -math.Log1p(-*p.Level)
	case p.MinReturn != nil:
		return *p.MinReturn
	}
	return 0
}

// Path is the points of a sweep, with what is known of their optima.
type Path struct {
	Points []Point

	// even reports evenly spaced floors, up to the highest return, top, if there is one.
	even bool
	top  *float64
	// last holds the last two optima, and forecast the positions to start the next point from.
	last     []waypoint
	forecast []float64
}

// waypoint is an optimum, with the parameter that led to it.
type waypoint struct {
	parameter float64
	positions []float64
}

// Through returns the path through listed return floors, levels and counts.
func Through(floors, levels []float64, counts []int) *Path {
	p := new(Path)
	for _, floor := range floors {
		p.Points = append(p.Points, Point{MinReturn: &floor})
	}
	for _, level := range levels {
		p.Points = append(p.Points, Point{Level: &level})
	}
	for _, most := range counts {
		p.Points = append(p.Points, Point{MaxPositions: &most})
	}
	return p
}

// Evenly returns a path of so many points, from that of least risk to the highest
// return, which is nil if it is not known. The first optimum sets the later floors.
func Evenly(count int, top *float64) *Path {
	return &Path{Points: make([]Point, count), even: true, top: top}
}

// LacksAnEnd reports, after the first point, that evenly spaced floors cannot be set.
func (p *Path) LacksAnEnd() bool { return p.even && (p.top == nil || len(p.last) == 0) }

// Start returns where to begin point k, whose model is m, in place of the user's own
// start. next returns the model of the point after it.
func (p *Path) Start(k int, m *model.Model, start newton.Start, next func() *model.Model) newton.Start {
	if p.forecast == nil && len(p.last) > 0 {
		p.forecast = m.Clamp(extrapolate(p.last[0], p.last[len(p.last)-1], p.Points[k].parameter()))
	}
	if p.forecast != nil {
		start, p.forecast = newton.Start{Positions: p.forecast, Warmth: newton.Forecast}, nil
	}
	if k+1 == len(p.Points) {
		return start
	}
	// A new floor leaves the hinges as they are, so a Newton step foresees which
	// instruments enter and leave. A new level does not, and the path is continued.
	start.LookAhead = func(positions []float64, step func(*model.Model) []float64) []float64 {
		near := p.waypoint(k, m, positions)
		if p.Points[k+1].Level == nil {
			p.forecast = step(next())
			return p.forecast
		}
		from := near
		if len(p.last) > 0 {
			from = p.last[len(p.last)-1]
		}
		p.forecast = m.Clamp(extrapolate(from, near, p.Points[k+1].parameter()))
		return p.forecast
	}
	return start
}

// Arrive takes the optimum of point k, or nil, and the number of masters that it took.
func (p *Path) Arrive(k int, m *model.Model, optimum []float64, masters int) {
	if optimum != nil {
		p.last = append(p.last[max(len(p.last)-1, 0):], p.waypoint(k, m, optimum))
	}
	if masters > surprise {
		p.forecast = nil
	}
}

// waypoint takes positions at or near the optimum of point k. The first of evenly
// spaced points sets the floors of the others by its return.
func (p *Path) waypoint(k int, m *model.Model, positions []float64) waypoint {
	if k > 0 || p.top == nil {
		return waypoint{p.Points[k].parameter(), positions}
	}
	bottom, _ := m.Gain.At(m.Unmeasured(positions))
	top, last := *p.top, len(p.Points)-1
	for later := 1; later <= last; later++ {
		p.Points[later].MinReturn = new(min(top, top+(bottom-top)*float64(last-later)/float64(last)))
	}
	return waypoint{bottom, positions}
}

// extrapolate continues the line through two waypoints, for a short way.
func extrapolate(from, to waypoint, parameter float64) []float64 {
	share := (parameter - from.parameter) / (to.parameter - from.parameter)
	if !(share > 0 && share < 3) {
		share = 1
	}
	return vector.Between(from.positions, to.positions, share)
}
