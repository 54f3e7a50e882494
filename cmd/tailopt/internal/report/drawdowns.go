package report

import (
	"cmp"
	"fmt"
	"slices"

	"gonum.org/v1/plot/plotter"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/summary"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/terminal"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
)

// drawdowns draws how far some positions are under water after each period, with the
// risk that is made of that. Those before may be nil.
func (p *Page) drawdowns(after, before *pb.Drawdowns, value *float64, risk *pb.Risk, label func(row int64) string) {
	if len(after.GetDepths()) == 0 {
		return
	}
	trace := func(d *pb.Drawdowns) plotter.XYs {
		points := plotter.XYs{{X: float64(d.FirstRow)}}
		for k, depth := range d.Depths {
			points = append(points, plotter.XY{X: float64(d.FirstRow + int64(k+1)*d.RowsEach), Y: -depth})
		}
		return points
	}
	c := newChart("Below the last peak", "period", "gain since the peak")
	c.height, c.X.Tick.Marker = 240, &roundTicks{whole: true}
	points := trace(after)
	first, last := plotter.XY{X: points[0].X}, plotter.XY{X: points[len(points)-1].X}
	c.area(paleBlue, append(points, last))
	c.explain("drawdown", "box", paleBlue)
	if len(before.GetDepths()) > 0 {
		c.line(trace(before), slate).Width = 0.75
		c.explain("before", "line", slate)
	}
	if value != nil {
		first.Y, last.Y = -*value, -*value
		c.guide(first, last, red)
		c.explain(summary.RiskName(risk, true)+": "+terminal.Number(*value), "dashed", red)
	}

	p.Heading("Drawdowns")
	p.charts(1, c)
	deepest := slices.Max(after.Depths)
	row := after.FirstRow + int64(slices.Index(after.Depths, deepest))*after.RowsEach
	when := "at " + cmp.Or(label(row), fmt.Sprintf("row %d", row))
	if after.RowsEach > 1 {
		when = fmt.Sprintf("in the %d periods that start %s", after.RowsEach, when)
	}
	if deepest > 0 {
		p.Paragraph("The deepest is %s, %s. Gains are added up, not compounded.", terminal.Number(deepest), when)
	}
}
