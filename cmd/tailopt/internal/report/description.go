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

// chartedColumns bounds the instruments that get charts of their own.
const chartedColumns = 30

// Description reports on each instrument: its QQ and EE plots, and its tail.
// Losses says that the values were losses, not gains.
func Description(r *pb.DescribeResponse, losses bool) *Page {
	p := &Page{Title: "The tails of " + summary.Plural(len(r.Columns), "instrument"), Subject: summary.Plural(r.RowCount, "scenario")}
	if len(r.Columns) == 0 {
		return p
	}
	p.notify(r.Warnings...)
	p.Heading("Overview")
	if len(r.Columns[0].Tail) > 0 {
		p.charts(1, tailComparison(r.Columns))
	}
	p.Table(overviewTable(r.Columns))

	charted := r.Columns
	if len(charted) > chartedColumns {
		charted = slices.SortedStableFunc(slices.Values(charted), func(a, b *pb.ColumnDescription) int {
			return cmp.Compare(b.GetLilliefors().GetStatistic(), a.GetLilliefors().GetStatistic())
		})[:chartedColumns]
		p.Paragraph("The %d that are furthest from normal by Lilliefors' statistic follow. --columns chooses others.", chartedColumns)
	}
	for _, column := range charted {
		mean := -column.Mean
		if losses {
			mean = column.Mean
		}
		deviation := column.GetDispersion().GetStandardDeviation()
		p.Heading("%s", column.Name)
		p.charts(3,
			normalPlot("QQ plot", "quantile", zip(r.NormalQuantiles, column.PlotQuantiles), mean, deviation),
			normalPlot("EE plot", "expectile", zip(r.NormalExpectiles, column.PlotExpectiles), mean, deviation),
			tailChart(column.Tail))
		var rows [][]string
		for _, t := range column.Tail {
			rows = append(rows, append([]string{fmt.Sprint(t.Level)}, numbers(t.Quantile, t.Expectile, t.Cvar, t.TailMeanOfQuantiles, t.TailMeanOfExpectiles)...))
		}
		p.foldedTable("Tail table", []string{"level", "VaR", "expectile", "CVaR", "tail mean of VaR", "tail mean of expectiles"}, rows)
	}
	return p
}

func numbers(values ...float64) []string {
	cells := make([]string, len(values))
	for i, v := range values {
		cells[i] = terminal.Number(v)
	}
	return cells
}

// highest returns the row of a tail table with the highest level.
func highest(column *pb.ColumnDescription) *pb.TailRow {
	if len(column.Tail) == 0 {
		return new(pb.TailRow)
	}
	return slices.MaxFunc(column.Tail, func(a, b *pb.TailRow) int { return cmp.Compare(a.Level, b.Level) })
}

func overviewTable(columns []*pb.ColumnDescription) (titles []string, rows [][]string) {
	level := highest(columns[0]).Level
	titles = []string{"instrument", "mean", "standard deviation", "min", "max", fmt.Sprint("VaR ", level), fmt.Sprint("expectile ", level), fmt.Sprint("CVaR ", level), "Lilliefors p"}
	for _, column := range columns {
		top, p := highest(column), terminal.Absent
		if column.Lilliefors != nil {
			p = terminal.Digits(column.Lilliefors.PValue, 2)
		}
		figures := numbers(column.Mean, column.GetDispersion().GetStandardDeviation(), column.Min, column.Max, top.Quantile, top.Expectile, top.Cvar)
		rows = append(rows, slices.Concat([]string{column.Name}, figures, []string{p}))
	}
	return titles, rows
}

func tailComparison(columns []*pb.ColumnDescription) *chart {
	title := fmt.Sprint("VaR and expectile of the loss at ", highest(columns[0]).Level)
	if len(columns) > chartRows {
		title += fmt.Sprintf(": the %d largest by VaR", chartRows)
	}
	columns = slices.SortedStableFunc(slices.Values(columns), func(a, b *pb.ColumnDescription) int {
		return cmp.Compare(highest(b).Quantile, highest(a).Quantile)
	})[:min(len(columns), chartRows)]
	var names []string
	for _, column := range columns {
		names = append(names, column.Name)
	}
	c := newRowChart(title, "loss", names)
	for i, column := range columns {
		c.bar(i, 0, 2, highest(column).Quantile, blue)
		c.bar(i, 1, 2, highest(column).Expectile, orange)
	}
	c.explain("VaR", "box", blue)
	c.explain("expectile", "box", orange)
	return c
}

// normalPlot sets a statistic of the loss against the standard normal's. A normal
// loss would lie on the line mean + deviation × x.
func normalPlot(title, statistic string, points plotter.XYs, mean, deviation float64) *chart {
	if len(points) == 0 {
		return nil
	}
	c := newChart(title, "standard normal "+statistic, "loss "+statistic)
	c.height = 230
	c.dots(points, blue, 2.2)
	c.guide(plotter.XY{X: c.X.Min, Y: mean + deviation*c.X.Min}, plotter.XY{X: c.X.Max, Y: mean + deviation*c.X.Max}, red)
	c.explain("normal, same mean and variance", "dashed", red)
	return c
}

func tailChart(tail []*pb.TailRow) *chart {
	c := newChart("Tail", "level", "loss")
	c.height = 230
	var quantiles, expectiles, cvars plotter.XYs
	for _, row := range slices.SortedFunc(slices.Values(tail), func(a, b *pb.TailRow) int { return cmp.Compare(a.Level, b.Level) }) {
		quantiles = append(quantiles, plotter.XY{X: row.Level, Y: row.Quantile})
		expectiles = append(expectiles, plotter.XY{X: row.Level, Y: row.Expectile})
		cvars = append(cvars, plotter.XY{X: row.Level, Y: row.Cvar})
	}
	c.curve(cvars, grey)
	c.curve(quantiles, blue)
	c.curve(expectiles, orange)
	c.explain("VaR", "line", blue)
	c.explain("expectile", "line", orange)
	c.explain("CVaR", "line", grey)
	return c
}
