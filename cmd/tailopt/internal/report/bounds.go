package report

import (
	"math"

	"gonum.org/v1/plot/plotter"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/summary"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
)

// leastGap is where a logarithmic axis puts a gap of zero.
const leastGap = 1e-16

// bounds draws each step at which a bound moved, ending at the result's own.
func (p *Page) bounds(r *pb.SolveResult, progress []*pb.Progress) {
	if r.LowerBound == nil && r.UpperBound == nil {
		return
	}
	var lower, upper, gaps plotter.XYs
	// Near an optimum of zero the whole chart is of absolute gaps.
	relative, axis := true, "relative gap, log scale"
	if r.LowerBound != nil && r.UpperBound != nil && (!summary.ResultGap(r).Relative || *r.LowerBound == 0) {
		relative, axis = false, "absolute gap, log scale"
	}
	step, last := 0.0, new(pb.Progress)
	final := &pb.Progress{LowerBound: r.LowerBound, UpperBound: r.UpperBound}
	for _, event := range append(progress[:len(progress):len(progress)], final) {
		if same(event.LowerBound, last.LowerBound) && same(event.UpperBound, last.UpperBound) {
			continue
		}
		step, last = step+1, event
		if event.LowerBound != nil {
			lower = append(lower, plotter.XY{X: step, Y: *event.LowerBound})
		}
		if event.UpperBound != nil {
			upper = append(upper, plotter.XY{X: step, Y: *event.UpperBound})
		}
		if event.LowerBound != nil && event.UpperBound != nil {
			width := *event.UpperBound - *event.LowerBound
			if relative && width > 0 {
				width /= max(math.Abs(*event.LowerBound), math.Abs(*event.UpperBound))
			}
			gaps = append(gaps, plotter.XY{X: step, Y: math.Log10(max(width, leastGap))})
		}
	}

	overSteps := func(title, label string) *chart {
		c := newChart(title, "step", label)
		c.height = 220
		c.X.Min, c.X.Max, c.X.Tick.Marker = 0.8, step+0.2, &roundTicks{whole: true}
		return c
	}
	closing := overSteps("Bounds on the optimum", "objective")
	if r.Objective != nil {
		closing.guide(plotter.XY{X: closing.X.Min, Y: *r.Objective}, plotter.XY{X: closing.X.Max, Y: *r.Objective}, slate)
		closing.explain("result", "dashed", slate)
	}
	closing.dots(lower[max(len(lower)-1, 0):], orange, 5.5) // It must show behind the upper bound.
	closing.curve(lower, orange)
	closing.curve(upper, blue)
	closing.explain("upper bound", "line", blue)
	closing.explain("lower bound", "line", orange)

	p.Heading("The bounds closing")
	if len(gaps) > 1 {
		gap := overSteps("Gap between them", axis)
		gap.curve(gaps, slate)
		powersOfTen(&gap.Y, gap.Y.Min-0.6, gap.Y.Max+0.6)
		p.charts(2, closing, gap)
	} else {
		p.charts(1, closing)
	}
	p.Paragraph("%s", summary.ResultBounds(r))
}

func same(a, b *float64) bool { return a == b || a != nil && b != nil && *a == *b }
