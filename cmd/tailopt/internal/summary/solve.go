package summary

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/keyword"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/terminal"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
)

// How many rows the longer lists show.
const (
	briefPositions = 10
	tailRows       = 10
	boundRows      = 20
)

// A Page takes the sections that the terminal and the HTML report share.
type Page interface {
	Heading(format string, args ...any)
	Paragraph(format string, args ...any)
	Table(titles []string, rows [][]string)
}

// Solve writes a whole result. The problem may be nil. The label of a scenario
// is its date or name, or empty.
func Solve(page *terminal.Page, result *pb.SolveResult, problem *pb.Problem, label func(row int64) string) {
	headline(page, result, problem)
	positions(page, result, problem, len(result.Positions))
	limits(page, result)
	Tail(page, result, label)
	Conflict(page, result)
	Direction(page, result)
	warnings(page, result.Warnings)
}

// Brief writes the headline of a result and its largest positions.
func Brief(page *terminal.Page, result *pb.SolveResult, problem *pb.Problem) {
	headline(page, result, problem)
	positions(page, result, problem, briefPositions)
	warnings(page, result.Warnings)
}

func headline(page *terminal.Page, r *pb.SolveResult, problem *pb.Problem) {
	title := Capital(StatusWord(r.Status))
	if r.StoppedBy != pb.StopReason_STOP_REASON_UNSPECIFIED {
		title += ", " + StopWords(r.StoppedBy)
	}
	if problem != nil {
		title += ": " + Goal(problem, true)
	}
	page.Heading("%s", title)
	if r.Message != "" {
		page.Paragraph("%s", Capital(r.Message))
	}
	var objective, bounds, cost string
	if r.Objective != nil {
		objective = terminal.Digits(*r.Objective, 9)
	}
	if r.LowerBound != nil || r.UpperBound != nil {
		bounds = ResultBounds(r)
	}
	if r.GetCost() != 0 {
		cost = terminal.Number(r.GetCost())
	}
	riskTitle, risk := "risk", optional(r.Risk)
	if r.RiskBefore != nil {
		riskTitle = "risk after"
	}
	if change := RiskChange(r); change != "" {
		risk += "  (" + change + ")"
	}
	if r.Risk != nil && problem.GetObjective() == pb.Objective_OBJECTIVE_MAX_RETURN {
		risk += "  (" + RiskName(ReportedRisk(problem), true) + ")"
	}
	page.Facts(
		"objective", objective,
		"bounds", bounds,
		"risk before", optional(r.RiskBefore),
		riskTitle, risk,
		"return", optional(r.ExpectedReturn),
		"trading cost", cost,
		"work", Work(r),
	)
}

// Work says what a solve took.
func Work(r *pb.SolveResult) string {
	text := fmt.Sprintf("%s in %.3f s", Plural(r.RowCount, "scenario"), r.SolveSeconds)
	if r.Nodes > 0 {
		text += "; " + Plural(r.Nodes, "node")
	}
	if r.Iterations > 0 {
		text += fmt.Sprintf("; %s, %s; %s on %s", Plural(r.Iterations, "iteration"), Plural(r.PartitionSize, "cell"),
			keyword.Of(r.Method), keyword.Of(r.Engine))
	}
	return text
}

// positions lists those held or traded, fixed ones first and then the largest.
func positions(page *terminal.Page, r *pb.SolveResult, problem *pb.Problem, most int) {
	if len(r.Positions) == 0 {
		return
	}
	current := problem.GetCurrent()
	held := slices.DeleteFunc(slices.Clone(r.Positions), func(p *pb.Position) bool { return p.Value == 0 && current[p.Name] == 0 })
	size := func(p *pb.Position) float64 {
		if p.Fixed {
			return math.Inf(1)
		}
		return math.Abs(p.Value)
	}
	slices.SortStableFunc(held, func(a, b *pb.Position) int { return cmp.Compare(size(b), size(a)) })

	titles, rows := PositionTable(r, current, held[:min(len(held), most)])
	page.Heading("Positions")
	if len(rows) > 0 {
		page.Table(titles, rows)
	}
	if len(held) > most {
		page.Paragraph("… and %s, which --json lists", Plural(len(held)-most, "smaller position"))
	} else if zeros := len(r.Positions) - len(held); zeros > 0 {
		page.Paragraph("%s at zero", Plural(zeros, "instrument"))
	}
}

// PositionTable lays out some of a result's positions, beside the current ones if there are any.
func PositionTable(r *pb.SolveResult, current map[string]float64, positions []*pb.Position) (titles []string, rows [][]string) {
	titles = []string{"instrument", "position"}
	if len(current) > 0 {
		titles = append(titles, "current", "trade")
	}
	if r.Risk != nil {
		titles = append(titles, "risk contribution")
	}
	if hasShares(r) {
		titles = append(titles, "share")
	}
	for _, p := range positions {
		row := []string{p.Name, terminal.Number(p.Value)}
		if p.Fixed {
			row[0] += " (fixed)"
		}
		if len(current) > 0 && p.Fixed {
			row = append(row, "", "")
		} else if len(current) > 0 {
			row = append(row, terminal.Number(current[p.Name]), terminal.Number(p.Value-current[p.Name]))
		}
		row = append(row, terminal.Number(p.RiskContribution), terminal.Percent(p.RiskContribution/r.GetRisk()))
		rows = append(rows, row[:len(titles)])
	}
	return titles, rows
}

// ShadowPriceNote goes under a table of limits.
const ShadowPriceNote = "A shadow price is the change in the objective for each unit by which the binding side is raised."

// limits lists every named limit, and the position bounds that bind at a
// position other than zero. The rest are many, and say little.
func limits(page *terminal.Page, r *pb.SolveResult) {
	var rows [][]string
	bounds, omitted, priced := 0, 0, false
	for _, l := range r.Limits {
		if strings.HasPrefix(l.Name, "bounds.") {
			if l.Slack > 0 || l.Value == 0 || bounds == boundRows {
				omitted++
				continue
			}
			bounds++
		}
		priced = priced || l.ShadowPrice != nil
		slack := terminal.Number(l.Slack)
		rows = append(rows, []string{l.Name, terminal.Number(l.Value), terminal.Optional(l.Min), terminal.Optional(l.Max), slack, terminal.Optional(l.ShadowPrice)})
	}
	if len(rows) == 0 {
		return
	}
	page.Heading("Limits")
	page.Table([]string{"limit", "value", "min", "max", "slack", "shadow price"}, rows)
	if priced {
		page.Paragraph(ShadowPriceNote)
	}
	if omitted > 0 {
		page.Paragraph("--json lists the bounds of %s too.", Plural(omitted, "more position"))
	}
}

// Tail lists the scenarios that drive the risk, if any.
func Tail(page Page, r *pb.SolveResult, label func(int64) string) {
	if len(r.Tail) == 0 {
		return
	}
	var rows [][]string
	title := "scenario (from 0)"
	for _, s := range r.Tail[:min(len(r.Tail), tailRows)] {
		name := fmt.Sprint(s.Row)
		if text := label(s.Row); text != "" {
			name, title = text, "scenario"
		}
		rows = append(rows, []string{name, terminal.Number(s.Loss), terminal.Digits(s.Weight, 4)})
	}
	page.Heading("Scenarios that drive the tail")
	page.Table([]string{title, "loss", "weight"}, rows)
}

// Conflict explains an infeasible result, and is silent on any other.
func Conflict(page Page, r *pb.SolveResult) {
	if len(r.Conflict) == 0 {
		return
	}
	page.Heading("Limits in conflict")
	page.Paragraph("These cannot all hold, though they can without any one of them: %s.", strings.Join(r.Conflict, ", "))
	if len(r.Remedies) == 0 {
		return
	}
	var rows [][]string
	for _, remedy := range r.Remedies {
		side, then := "raise max", "the problem is feasible"
		if remedy.Move < 0 {
			side = "lower min"
		}
		if !remedy.Sufficient {
			then = "another conflict remains"
		}
		rows = append(rows, []string{remedy.Limit, side, terminal.Digits(math.Abs(remedy.Move), 9), reachable(remedy), then})
	}
	page.Heading("Any one of these settles it")
	page.Table([]string{"limit", "change", "by", "to", "and then"}, rows)
}

// reachable rounds away from the conflict, so that the figure works when it is typed in.
func reachable(remedy *pb.Remedy) string {
	if remedy.Reachable == nil {
		return terminal.Absent
	}
	value := *remedy.Reachable
	if value == 0 {
		return "0"
	}
	unit := math.Pow10(int(math.Floor(math.Log10(math.Abs(value)))) - 5)
	units := value / unit
	switch {
	case math.Abs(units-math.Round(units)) < 1e-4:
	case remedy.Move > 0:
		value = math.Ceil(units) * unit
	default:
		value = math.Floor(units) * unit
	}
	return terminal.Number(value)
}

// Direction explains an unbounded result, and is silent on any other.
func Direction(page Page, r *pb.SolveResult) {
	if len(r.Direction) == 0 {
		return
	}
	trade := slices.SortedStableFunc(slices.Values(r.Direction), func(a, b *pb.NamedValue) int {
		return cmp.Compare(math.Abs(b.Value), math.Abs(a.Value))
	})
	var rows [][]string
	for _, entry := range trade {
		rows = append(rows, []string{entry.Name, terminal.Number(entry.Value)})
	}
	page.Heading("A trade that can be repeated without end")
	page.Table([]string{"instrument", "units"}, rows)
}

func warnings(page *terminal.Page, texts []string) {
	if len(texts) > 0 {
		page.Heading("Warnings")
	}
	for _, text := range texts {
		page.Paragraph("%s", Capital(text))
	}
}
