package summary

import (
	"fmt"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/terminal"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
)

// Description writes the spread of each instrument, then its tail by level.
func Description(page *terminal.Page, r *pb.DescribeResponse) {
	if len(r.Columns) == 0 {
		return
	}
	var rows [][]string
	for _, c := range r.Columns {
		d := c.Dispersion
		row := []string{c.Name}
		for _, figure := range []float64{c.Mean, d.GetVariance(), d.GetStandardDeviation(), d.GetSemivariance(), d.GetMeanAbsoluteSemideviation()} {
			row = append(row, terminal.Digits(figure, 4))
		}
		rows = append(rows, append(row, testCells(c.Lilliefors)...))
	}
	page.Heading("%s on %s", Plural(len(r.Columns), "instrument"), Plural(r.RowCount, "scenario"))
	page.Table([]string{"instrument", "mean", "variance", "deviation", "semivariance", "mean semidev.", "Lilliefors", "p-value"}, rows)

	tailTable(page, "Quantiles (VaR) of the loss", r.Columns, (*pb.TailRow).GetQuantile)
	tailTable(page, "Expectiles of the loss", r.Columns, (*pb.TailRow).GetExpectile)
	tailTable(page, "CVaR of the loss", r.Columns, (*pb.TailRow).GetCvar)
	tailTable(page, "Tail means of expectiles", r.Columns, (*pb.TailRow).GetTailMeanOfExpectiles)
	if len(r.PlotLevels) > 0 {
		page.Paragraph("--json lists the points of the QQ and EE plots, and --report draws them.")
	}
	warnings(page, r.Warnings)
}

func tailTable(page *terminal.Page, title string, columns []*pb.ColumnDescription, figure func(*pb.TailRow) float64) {
	titles := []string{"instrument"}
	for _, at := range columns[0].Tail {
		titles = append(titles, fmt.Sprint(at.Level))
	}
	var rows [][]string
	for _, c := range columns {
		row := []string{c.Name}
		for _, at := range c.Tail {
			row = append(row, terminal.Digits(figure(at), 4))
		}
		rows = append(rows, row)
	}
	page.Heading("%s", title)
	page.Table(titles, rows)
}

// testCells returns a test's statistic and p-value.
func testCells(test *pb.HypothesisTest) []string {
	if test == nil {
		return []string{terminal.Absent, terminal.Absent}
	}
	return []string{terminal.Digits(test.Statistic, 4), fmt.Sprintf("%.4f", test.PValue)}
}
