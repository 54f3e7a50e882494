package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/plot/plotter"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/summary"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/terminal"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
)

// holdingRows bounds the table of holdings, which has a column for each point.
const holdingRows = 500

// Frontier reports on a frontier: its curve, and the holdings along it.
func Frontier(r *pb.FrontierResult, problem *pb.Problem) *Page {
	first := new(pb.FrontierPoint)
	if len(r.Points) > 0 {
		first = r.Points[0]
	}
	byLevel, swept := first.Level != nil, summary.SweptAt(first).Noun
	p := &Page{
		asked:   problem,
		Title:   fmt.Sprintf("%s at each of %s", summary.Capital(summary.Goal(problem, !byLevel)), summary.Plural(len(r.Points), swept)),
		Subject: fmt.Sprintf("solved in %.3f s", r.SolveSeconds),
	}
	optimal := 0
	var solved []*pb.FrontierPoint
	for _, point := range r.Points {
		if point.GetResult().GetStatus() == pb.SolveStatus_SOLVE_STATUS_OPTIMAL {
			optimal++
		}
		if len(point.GetResult().GetPositions()) > 0 {
			solved = append(solved, point)
		}
	}
	p.Status, p.Sound = fmt.Sprintf("%d of %d optimal", optimal, len(r.Points)), optimal == len(r.Points)
	if r.StoppedBy != pb.StopReason_STOP_REASON_UNSPECIFIED {
		p.Status, p.Sound = p.Status+", "+summary.StopWords(r.StoppedBy), false
	}
	p.notify(summary.Remarks(r)...)

	if len(solved) > 0 {
		p.Subject = summary.Plural(solved[0].Result.RowCount, "scenario") + " " + p.Subject
		if curve := frontierCurve(solved, summary.RiskName(summary.ReportedRisk(problem), !byLevel)); curve != nil {
			p.Heading("Frontier")
			p.charts(1, curve)
		}
		p.holdings(solved)
	}
	if len(r.Points) > 0 {
		p.Heading("Points")
		p.Table([]string{"point", swept, "return", "risk", "objective", "positions", "status"}, pointRows(r.Points))
	}
	return p
}

func pointRows(points []*pb.FrontierPoint) (rows [][]string) {
	for _, point := range points {
		r, count := cmp.Or(point.Result, new(pb.SolveResult)), terminal.Absent
		if len(r.Positions) > 0 {
			count = terminal.Count(held(r))
		}
		rows = append(rows, []string{
			strconv.Itoa(int(point.Index) + 1), summary.SweptAt(point).Value, terminal.Optional(r.ExpectedReturn),
			terminal.Optional(r.Risk), terminal.Optional(r.Objective), count, summary.StatusWord(r.Status),
		})
	}
	return rows
}

func frontierCurve(solved []*pb.FrontierPoint, riskName string) *chart {
	c := newChart("Return against risk", "risk: "+riskName, "return")
	byLevel, byNames := solved[0].Level != nil, solved[0].MaxPositions != nil
	if byLevel {
		c = newChart("Risk against level", "level", "risk: "+riskName)
	} else if byNames {
		c = newChart("Risk against the number of names", "names", "risk: "+riskName)
		c.X.Tick.Marker = &roundTicks{whole: true}
	}
	c.height = 320
	var all, unproven plotter.XYs
	var numbers []string
	for _, point := range solved {
		r := point.Result
		if r.Risk == nil {
			continue
		}
		at := plotter.XY{X: *r.Risk, Y: r.GetExpectedReturn()}
		if byLevel {
			at = plotter.XY{X: point.GetLevel(), Y: *r.Risk}
		} else if byNames {
			at = plotter.XY{X: float64(point.GetMaxPositions()), Y: *r.Risk}
		}
		all, numbers = append(all, at), append(numbers, strconv.Itoa(int(point.Index)+1))
		if r.Status != pb.SolveStatus_SOLVE_STATUS_OPTIMAL {
			unproven = append(unproven, at)
		}
	}
	if len(all) == 0 {
		return nil
	}
	c.curve(slices.SortedStableFunc(slices.Values(all), func(a, b plotter.XY) int { return cmp.Compare(a.X, b.X) }), blue)
	if len(unproven) > 0 {
		c.dots(unproven, red, 4.5)
		c.explain("not proven optimal", "dot", red)
	}
	c.annotate(all, numbers)
	return c
}

// A holding is one traded instrument's position at each solved point.
type holding struct {
	name   string
	values []float64
	size   float64
}

// largestHoldings leaves out what is fixed or never held.
func largestHoldings(solved []*pb.FrontierPoint) []holding {
	var holdings []holding
	for j, position := range solved[0].Result.Positions {
		h := holding{name: position.Name}
		for _, point := range solved {
			value := point.Result.Positions[j].Value
			h.values, h.size = append(h.values, value), h.size+math.Abs(value)
		}
		if h.size > 0 && !position.Fixed {
			holdings = append(holdings, h)
		}
	}
	slices.SortStableFunc(holdings, func(a, b holding) int { return cmp.Compare(b.size, a.size) })
	return holdings
}

func (p *Page) holdings(solved []*pb.FrontierPoint) {
	holdings := largestHoldings(solved)
	if len(holdings) == 0 {
		return
	}
	p.Heading("Holdings")
	p.charts(1, holdingChart(solved, holdings))

	titles := []string{"instrument"}
	for _, point := range solved {
		titles = append(titles, strconv.Itoa(int(point.Index)+1))
	}
	var rows [][]string
	for _, h := range holdings[:min(len(holdings), holdingRows)] {
		row := []string{h.name}
		for _, value := range h.values {
			row = append(row, terminal.Digits(value, 4))
		}
		rows = append(rows, row)
	}
	fold := "All " + summary.Plural(len(rows), "holding") + ", point by point"
	if len(rows) < len(holdings) {
		fold = fmt.Sprintf("The %d largest of %s, point by point", len(rows), summary.Plural(len(holdings), "holding"))
	}
	p.foldedTable(fold, titles, rows)
}

// holdingChart stacks long positions up from zero and short ones down. Those past
// the palette share one colour.
func holdingChart(solved []*pb.FrontierPoint, holdings []holding) *chart {
	c := newChart("Traded positions at each point", "point", "units held")
	c.height, c.X.Tick.Marker = 320, &roundTicks{whole: true}
	named := min(len(holdings), len(palette))
	for i, point := range solved {
		left, right := float64(point.Index)+0.58, float64(point.Index)+1.42
		for _, sign := range []float64{1, -1} {
			var stacked, rest float64
			for k, h := range holdings {
				switch value := h.values[i]; {
				case sign*value <= 0:
				case k < named:
					c.area(palette[k], rectangle(left, stacked, right, stacked+value))
					stacked += value
				default:
					rest += value
				}
			}
			if rest != 0 {
				c.area(grey, rectangle(left, stacked, right, stacked+rest))
			}
		}
	}
	c.line(plotter.XYs{{X: c.X.Min}, {X: c.X.Max}}, slate).Width = 1
	for k, h := range holdings[:named] {
		c.explain(h.name, "box", palette[k])
	}
	if len(holdings) > named {
		c.explain(summary.Plural(len(holdings)-named, "other"), "box", grey)
	}
	return c
}
