package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/summary"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/terminal"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
)

// chartRows is the number of bars that can be read at a glance.
const chartRows = 15

// Solve reports on one solve, given the progress events that led to it. The label
// of a scenario is its date or name, or empty.
func Solve(r *pb.SolveResult, problem *pb.Problem, progress []*pb.Progress, label func(row int64) string) *Page {
	p := &Page{Title: summary.Capital(summary.Goal(problem, true)), Subject: summary.Work(r), asked: problem}
	p.setStatus(r.Status, r.StoppedBy)
	p.notify(r.Message)
	p.notify(r.Warnings...)
	p.solveFigures(r, problem)

	summary.Conflict(p, r)
	summary.Direction(p, r)
	p.losses(r, summary.ReportedRisk(problem))
	losses := r.GetLossHistogram()
	p.drawdowns(losses.GetAfter().GetDrawdowns(), losses.GetBefore().GetDrawdowns(), r.Risk, summary.ReportedRisk(problem), label)
	p.positions(r, problem.GetCurrent())
	p.bounds(r, progress)
	p.limits(r.Limits)
	summary.Tail(p, r, label)
	return p
}

func (p *Page) solveFigures(r *pb.SolveResult, problem *pb.Problem) {
	if goal := problem.GetObjective(); goal >= pb.Objective_OBJECTIVE_MAX_UTILITY {
		p.figure("Objective", r.Objective, "")
	}
	name, remark := "Risk", summary.RiskName(summary.ReportedRisk(problem), true)
	if r.RiskBefore != nil {
		p.figure("Risk before", r.RiskBefore, remark)
		name = "Risk after"
	}
	if change := summary.RiskChange(r); change != "" {
		remark = change
	}
	p.figure(name, r.Risk, remark)
	if risk := summary.ReportedRisk(problem); tailName(risk) == "VaR" && r.GetLossHistogram().GetAfter() != nil {
		p.figure("VaR", r.LossHistogram.After.TailThreshold, "value at risk, at "+tailLevel(risk))
	}
	p.figure("Return", r.ExpectedReturn, "expected gain, net of costs")
	if r.GetCost() != 0 {
		p.figure("Trading cost", r.Cost, "")
	}
	if len(r.Positions) > 0 {
		p.Figures = append(p.Figures, figure{"Positions", terminal.Count(held(r)), "of " + summary.Plural(len(r.Positions), "instrument")})
	}
	if r.LowerBound != nil && r.UpperBound != nil {
		gap, remark := summary.ResultGap(r), "between the bounds, absolute"
		if gap.Relative {
			remark = "between the bounds, relative"
		}
		p.Figures = append(p.Figures, figure{"Gap", gap.String(), remark})
	}
}

func held(r *pb.SolveResult) (count int) {
	for _, position := range r.GetPositions() {
		if position.Value != 0 {
			count++
		}
	}
	return count
}

func (p *Page) positions(r *pb.SolveResult, current map[string]float64) {
	if len(r.Positions) == 0 {
		return
	}
	largest := func(size func(*pb.Position) float64) []*pb.Position {
		sorted := slices.SortedStableFunc(slices.Values(r.Positions), func(a, b *pb.Position) int { return cmp.Compare(size(b), size(a)) })
		return slices.DeleteFunc(sorted, func(q *pb.Position) bool { return q.Value == 0 && q.RiskContribution == 0 && current[q.Name] == 0 })
	}
	bySize := largest(func(q *pb.Position) float64 {
		if q.Fixed {
			return math.Inf(1)
		}
		return max(math.Abs(q.Value), math.Abs(current[q.Name]))
	})

	p.Heading("Positions")
	switch {
	case len(bySize) == 0:
	case r.Risk == nil:
		p.charts(1, positionChart(bySize, current))
	case len(bySize) <= chartRows:
		p.charts(2, positionChart(bySize, current), contributionChart(bySize))
	default:
		byContribution := largest(func(q *pb.Position) float64 { return math.Abs(q.RiskContribution) })
		p.charts(2, positionChart(bySize, current), contributionChart(byContribution))
	}
	p.Table(summary.PositionTable(r, current, bySize))
	if zeros := len(r.Positions) - len(bySize); zeros > 0 {
		p.Paragraph("%s at zero.", summary.Plural(zeros, "instrument"))
	}
}

// positionBars starts a chart of the first positions, and returns those.
func positionBars(title, label string, positions []*pb.Position) (*chart, []*pb.Position) {
	if len(positions) > chartRows {
		title += fmt.Sprintf(": the %d largest of %s", chartRows, terminal.Count(len(positions)))
		positions = positions[:chartRows]
	}
	names := make([]string, len(positions))
	for i, q := range positions {
		if names[i] = q.Name; q.Fixed {
			names[i] += " (fixed)"
		}
	}
	return newRowChart(title, label, names), positions
}

func positionChart(positions []*pb.Position, current map[string]float64) *chart {
	c, positions := positionBars("Positions", "units held", positions)
	for i, q := range positions {
		if len(current) == 0 || q.Fixed {
			c.bar(i, 0, 1, q.Value, blue)
			continue
		}
		c.bar(i, 0, 2, current[q.Name], grey)
		c.bar(i, 1, 2, q.Value, blue)
	}
	if len(current) > 0 {
		c.explain("current", "box", grey)
		c.explain("new", "box", blue)
	}
	return c
}

func contributionChart(positions []*pb.Position) *chart {
	c, positions := positionBars("Contributions to the risk", "risk", positions)
	for i, q := range positions {
		colour := red
		if q.RiskContribution < 0 {
			colour = green
		}
		c.bar(i, 0, 1, q.RiskContribution, colour)
	}
	if slices.ContainsFunc(positions, func(q *pb.Position) bool { return q.RiskContribution < 0 }) {
		c.explain("adds risk", "box", red)
		c.explain("offsets risk", "box", green)
	}
	return c
}

// limits puts those that bind first. A position that rests on a common bound of
// zero says little, and there are often hundreds, so they are folded away.
func (p *Page) limits(limits []*pb.LimitReport) {
	if len(limits) == 0 {
		return
	}
	var binding, others [][]string
	for _, l := range limits {
		row := []string{l.Name, terminal.Number(l.Value), terminal.Optional(l.Min), terminal.Optional(l.Max), terminal.Number(l.Slack), terminal.Optional(l.ShadowPrice)}
		if l.Slack == 0 && (l.Value != 0 || !strings.HasPrefix(l.Name, "bounds.")) {
			binding = append(binding, row)
		} else {
			others = append(others, row)
		}
	}
	titles := []string{"limit", "value", "min", "max", "slack", "shadow price"}
	p.Heading("Binding limits")
	if len(binding) == 0 {
		p.Paragraph("None, but for any position that rests at zero.")
	}
	first := min(len(binding), chartRows)
	p.Table(titles, binding[:first])
	p.foldedTable(terminal.Count(len(binding)-first)+" more that bind", titles, binding[first:])
	if slices.ContainsFunc(limits, func(l *pb.LimitReport) bool { return l.ShadowPrice != nil }) {
		p.Paragraph("%s", summary.ShadowPriceNote)
	}
	p.foldedTable(summary.Plural(len(others), "other limit"), titles, others)
}
