package report

import (
	"cmp"
	"fmt"
	"image/color"
	"slices"
	"strings"

	"gonum.org/v1/plot/plotter"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/export"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/keyword"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/summary"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/terminal"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
)

// chartedTerms bounds the coefficients that are drawn against level.
const chartedTerms = 24

// Regression reports on a regression: the fit, and its coefficients with their bands.
func Regression(r *pb.RegressResult, problem *pb.RegressionProblem) *Page {
	kind := strings.ReplaceAll(keyword.Of(problem.GetKind()), "_", "-")
	p := &Page{
		asked:   problem,
		Title:   fmt.Sprintf("%s regression of %s", summary.Capital(kind), problem.GetResponse()),
		Subject: fmt.Sprintf("%s in %.3f s", summary.Plural(r.RowCount, "row"), r.SolveSeconds),
	}
	p.setStatus(r.Status, r.StoppedBy)
	p.notify(r.Message)
	p.notify(r.Warnings...)
	if len(r.Fits) == 0 {
		return p
	}
	if fit := r.Fits[0]; len(r.Fits) == 1 {
		if fit.Level != 0 {
			p.Title += fmt.Sprintf(" at %v", fit.Level)
		}
		p.figure("R²", &fit.RSquared, "in its own quadrangle")
		p.figure("Adjusted R²", fit.AdjustedRSquared, "")
		p.figure("Error", &fit.Error, "of the residuals")
		p.figure("Local estimate", fit.LocalEstimate, "")
	}

	// order lists the fits by rising level.
	order := make([]int, len(r.Fits))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(r.Fits[a].Level, r.Fits[b].Level) })

	p.Heading("Fit")
	p.charts(1, fitChart(r, order, problem.GetResponse()))
	if len(r.Points) > 0 && int64(len(r.Points)) < r.RowCount {
		p.Paragraph("The chart shows %s, evenly spaced in the file.", summary.Plural(len(r.Points), "row"))
	}
	var rows [][]string
	for _, i := range order {
		fit := r.Fits[i]
		rows = append(rows, []string{levelText(fit), terminal.Number(fit.RSquared), terminal.Optional(fit.AdjustedRSquared), terminal.Number(fit.Error), summary.StatusWord(fit.Status)})
	}
	p.Table([]string{"level", "R²", "adjusted R²", "error", "status"}, rows)
	p.coefficients(r.Fits, order, cmp.Or(problem.GetInference().GetConfidence(), 0.95))
	p.crossings(r.Crossings)
	return p
}

func levelText(fit *pb.RegressionFit) string {
	if fit.Level == 0 {
		return "mean"
	}
	return fmt.Sprint(fit.Level)
}

// oneVariable reports whether the model is a curve over its first term.
func oneVariable(terms []*pb.RegressionTerm) bool {
	if len(terms) <= 1 {
		return len(terms) == 1
	}
	first := terms[0].Factors
	return len(first) == 1 && first[0].Power == 1 && !slices.ContainsFunc(terms, func(term *pb.RegressionTerm) bool {
		return slices.ContainsFunc(term.Factors, func(f *pb.TermFactor) bool { return f.Column != first[0].Column })
	})
}

func fitChart(r *pb.RegressResult, order []int, response string) *chart {
	if len(r.Points) == 0 {
		return nil
	}
	series := func(at func(*pb.RegressionPoint) (x, y float64)) plotter.XYs {
		points := make(plotter.XYs, len(r.Points))
		for i, point := range r.Points {
			points[i].X, points[i].Y = at(point)
		}
		slices.SortFunc(points, func(a, b plotter.XY) int { return cmp.Compare(a.X, b.X) })
		return points
	}
	observed := color.NRGBA{R: slate.R, G: slate.G, B: slate.B, A: 110}

	if !oneVariable(r.GetModel().GetTerms()) {
		middle := order[len(order)/2]
		c := newChart("Observed against fitted", "fitted: "+levelText(r.Fits[middle]), response)
		if level := r.Fits[middle].Level; level != 0 {
			c.X.Label.Text = fmt.Sprint("fitted at ", level)
		}
		c.height = 360
		c.dots(series(func(p *pb.RegressionPoint) (x, y float64) { return p.Fitted[middle], p.Response }), observed, 2.5)
		c.line(plotter.XYs{{X: c.X.Min, Y: c.X.Min}, {X: c.X.Max, Y: c.X.Max}}, blue)
		c.explain("observed = fitted", "line", blue)
		return c
	}

	term := r.Fits[0].Coefficients[0].Name
	c := newChart(response+" against "+term, term, response)
	c.height = 360
	c.dots(series(func(p *pb.RegressionPoint) (x, y float64) { return p.FirstTerm, p.Response }), observed, 2.5)
	c.explain("observed", "dot", slate)
	for rank, i := range order {
		colour := blend(blue, red, float64(rank)/float64(max(len(order)-1, 1)))
		if len(order) <= len(palette) {
			colour = palette[rank]
		}
		c.line(series(func(p *pb.RegressionPoint) (x, y float64) { return p.FirstTerm, p.Fitted[i] }), colour)
		if len(order) <= len(palette) || rank == 0 || rank == len(order)/2 || rank == len(order)-1 {
			c.explain(levelText(r.Fits[i]), "line", colour)
		}
	}
	return c
}

func blend(a, b color.NRGBA, share float64) color.NRGBA {
	mix := func(a, b uint8) uint8 { return uint8(float64(a) + share*(float64(b)-float64(a))) }
	return color.NRGBA{R: mix(a.R, b.R), G: mix(a.G, b.G), B: mix(a.B, b.B), A: 255}
}

func (p *Page) coefficients(fits []*pb.RegressionFit, order []int, confidence float64) {
	// terms[j][k] is term j, any intercept first, at the k-th lowest level.
	terms, levels := make([][]*pb.RegressionCoefficient, len(export.Coefficients(fits[0]))), make([]float64, len(fits))
	banded, intercepts := false, len(terms)-len(fits[0].Coefficients)
	for k, i := range order {
		levels[k] = fits[i].Level
		for j, coefficient := range export.Coefficients(fits[i]) {
			terms[j], banded = append(terms[j], coefficient), banded || coefficient.Interval != nil
		}
	}

	p.Heading("Coefficients")
	shown := terms[:min(len(terms), chartedTerms)]
	if len(fits) > 1 {
		var charts []*chart
		for _, term := range shown {
			charts = append(charts, levelChart(term, levels))
		}
		p.charts(min(len(charts), 3), charts...)
	} else if len(shown) > intercepts {
		p.charts(1, slopeChart(shown[intercepts:]))
	}
	if banded {
		p.Paragraph("Bands are %.4g%% confidence intervals, each for one coefficient at one level.", 100*confidence)
	}
	if len(shown) < len(terms) {
		p.Paragraph("The first %d of %s are drawn.", len(shown)-intercepts, summary.Plural(len(terms)-intercepts, "term"))
	}

	titles := []string{"term", "level", "coefficient", "standard error", "lower", "upper"}
	if !banded {
		titles = titles[:3]
	}
	var rows [][]string
	for _, term := range terms {
		for k, c := range term {
			row := []string{c.Name, levelText(fits[order[k]]), terminal.Number(c.Value), terminal.Absent, terminal.Absent, terminal.Absent}
			if c.Redundant {
				row[0] += " (redundant)"
			}
			if band := c.Interval; band != nil {
				copy(row[3:], []string{terminal.Number(band.StandardError), terminal.Number(band.Lower), terminal.Number(band.Upper)})
			}
			rows = append(rows, row[:len(titles)])
		}
	}
	p.Table(titles, rows)
}

func levelChart(term []*pb.RegressionCoefficient, levels []float64) *chart {
	c := newChart(term[0].Name, "level", "")
	c.height = 210
	var values, lower, upper plotter.XYs
	for k, coefficient := range term {
		values = append(values, plotter.XY{X: levels[k], Y: coefficient.Value})
		if band := coefficient.Interval; band != nil {
			lower, upper = append(lower, plotter.XY{X: levels[k], Y: band.Lower}), append(upper, plotter.XY{X: levels[k], Y: band.Upper})
		}
	}
	slices.Reverse(upper)
	c.area(blend(paleBlue, rgb(0xffffff), 0.35), append(lower, upper...))
	c.curve(values, blue)
	if c.Y.Min < 0 && c.Y.Max > 0 {
		c.guide(plotter.XY{X: c.X.Min}, plotter.XY{X: c.X.Max}, slate)
	}
	return c
}

// slopeChart sets the slopes of a single fit one above another.
func slopeChart(terms [][]*pb.RegressionCoefficient) *chart {
	var names []string
	for _, term := range terms {
		names = append(names, term[0].Name)
	}
	c := newRowChart("Slopes", "coefficient", names)
	for i, term := range terms {
		if band := term[0].Interval; band != nil {
			c.area(paleBlue, rectangle(band.Lower, -float64(i)-0.25, band.Upper, -float64(i)+0.25))
		}
		c.dots(plotter.XYs{{X: term[0].Value, Y: -float64(i)}}, blue, 4)
	}
	return c
}

func (p *Page) crossings(crossings []*pb.LevelCrossing) {
	if len(crossings) == 0 {
		return
	}
	var rows [][]string
	for _, c := range crossings {
		rows = append(rows, []string{fmt.Sprintf("%v above %v", c.LowerLevel, c.UpperLevel), terminal.Count(c.RowCount), terminal.Percent(c.Probability), terminal.Number(c.Largest)})
	}
	p.Heading("Levels that cross")
	p.Table([]string{"levels", "rows", "probability", "largest excess"}, rows)
}
