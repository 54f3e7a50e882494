package report

import (
	"cmp"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot/plotter"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/summary"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/terminal"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
)

// faintestBin is the least probability that a histogram has room for.
const faintestBin = 1e-9

func (p *Page) losses(r *pb.SolveResult, risk *pb.Risk) {
	before, after := r.GetLossHistogram().GetBefore(), r.GetLossHistogram().GetAfter()
	if len(after.GetProbabilities()) == 0 {
		return
	}
	// Only then is the risk a point on the axis of losses.
	riskBefore, riskAfter := r.RiskBefore, r.Risk
	if risk.GetDeviation() || !summary.Traits(risk.GetMeasure()).Monetary {
		riskBefore, riskAfter = nil, nil
	}

	p.Heading("Loss distribution")
	if len(before.GetProbabilities()) == 0 {
		p.charts(1, histogram("At the new positions", after, riskAfter, tailName(risk), paleBlue))
		return
	}
	left, right := histogram("Before", before, riskBefore, tailName(risk), grey), histogram("After", after, riskAfter, tailName(risk), paleBlue)
	// Close distributions share an axis. A hedge can be far too narrow for that, and
	// its place is then marked under the other.
	if low, high := right.X.Min, right.X.Max; 4*(high-low) >= left.X.Max-left.X.Min {
		left.X.Min, left.X.Max = min(left.X.Min, low), max(left.X.Max, high)
		right.X.Min, right.X.Max = left.X.Min, left.X.Max
	} else {
		right.title = "After, on its own scale"
		left.area(blue, rectangle(low, left.Y.Min, high, left.Y.Min+0.05*(left.Y.Max-left.Y.Min)))
		left.explain("whole range after", "box", blue)
	}
	p.charts(2, left, right)
}

// tailName says what the loss is at which the tail of a risk begins.
func tailName(risk *pb.Risk) string {
	return cmp.Or(summary.Traits(risk.GetMeasure()).Threshold, "the loss")
}

func tailLevel(risk *pb.Risk) string {
	if len(risk.GetLevels()) > 0 {
		return "level " + terminal.Digits(slices.Min(risk.Levels), 12)
	}
	return "level " + terminal.Digits(risk.GetLevel(), 12)
}

// histogram has a logarithmic scale, on which a tail can be seen at all.
func histogram(title string, d *pb.LossDistribution, risk *float64, tail string, body color.NRGBA) *chart {
	c := newChart(title, "loss (a gain is negative)", "probability, log scale")
	c.height = 240
	floor, ceiling := 1.0, faintestBin
	for _, probability := range d.Probabilities {
		if probability > 0 {
			floor, ceiling = min(floor, max(probability, faintestBin)), max(ceiling, probability)
		}
	}
	floor, ceiling = math.Log10(floor)-0.6, math.Log10(ceiling)+0.45

	// outline traces the bins' tops between two losses.
	outline := func(from, to float64) plotter.XYs {
		var points plotter.XYs
		for i, probability := range d.Probabilities {
			if left, right := max(d.Edges[i], from), min(d.Edges[i+1], to); left < right {
				height := max(math.Log10(probability), floor)
				points = append(points, plotter.XY{X: left, Y: height}, plotter.XY{X: right, Y: height})
			}
		}
		if len(points) == 0 {
			return nil
		}
		return append(points, plotter.XY{X: points[len(points)-1].X, Y: floor}, plotter.XY{X: points[0].X, Y: floor})
	}
	c.area(body, outline(math.Inf(-1), math.Inf(1)))
	if least := d.Edges[0]; least == d.Edges[len(d.Edges)-1] { // The loss is certain.
		c.line(plotter.XYs{{X: least, Y: floor}, {X: least, Y: 0}}, body).Width = 12
	}
	mark := func(loss float64, colour color.Color) {
		c.guide(plotter.XY{X: loss, Y: floor}, plotter.XY{X: loss, Y: ceiling}, colour)
	}
	if threshold := d.TailThreshold; threshold != nil {
		c.area(paleRed, outline(*threshold, math.Inf(1)))
		c.explain("tail, from "+tail+" "+terminal.Number(*threshold), "box", paleRed)
	}
	mark(d.Mean, slate)
	c.explain("mean "+terminal.Number(d.Mean), "dashed", slate)
	if risk != nil {
		mark(*risk, red)
		c.explain("risk "+terminal.Number(*risk), "dashed", red)
	}
	powersOfTen(&c.Y, floor, ceiling)
	return c
}
