package summary

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/terminal"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
)

// How much of the holdings fits on a screen.
const (
	holdingPoints      = 6
	holdingInstruments = 15
)

// Frontier writes a frontier as its points arrive.
type Frontier struct {
	page    *terminal.Page
	problem *pb.Problem
	ledger  *terminal.Ledger
	written int
	// last is the objective at the last point.
	last *float64
}

// NewFrontier starts a frontier. The problem may be nil.
func NewFrontier(page *terminal.Page, problem *pb.Problem) *Frontier {
	return &Frontier{page: page, problem: problem}
}

// Swept says what a sweep has set at a point, which may be nil.
type Swept struct {
	// Title heads a column of the values, and Noun counts them.
	Title, Noun, Value string
}

// SweptAt returns what was set at a point.
func SweptAt(point *pb.FrontierPoint) Swept {
	switch point = cmp.Or(point, new(pb.FrontierPoint)); {
	case point.Level != nil:
		return Swept{"level", "level", fmt.Sprint(*point.Level)}
	case point.MaxPositions != nil:
		return Swept{"names", "name limit", fmt.Sprint(*point.MaxPositions)}
	}
	return Swept{"min return", "return floor", terminal.Optional(point.MinReturn)}
}

// Point writes the next point.
func (f *Frontier) Point(point *pb.FrontierPoint) {
	swept := SweptAt(point)
	r := point.GetResult()
	if r == nil {
		r = new(pb.SolveResult)
	}
	titles := []string{"point", swept.Title, "return", "risk", "held", "status"}
	cells := []string{strconv.Itoa(int(point.Index) + 1), swept.Value, terminal.Optional(r.ExpectedReturn), terminal.Optional(r.Risk), held(r), StatusWord(r.Status)}
	if f.problem.GetObjective() >= pb.Objective_OBJECTIVE_MAX_UTILITY {
		titles, cells = slices.Insert(titles, 4, "objective"), slices.Insert(cells, 4, terminal.Optional(r.Objective))
	}
	if point.MaxPositions != nil {
		// What one more name buys, and how much more an unproven point might.
		at := len(titles) - 2
		titles = slices.Insert(titles, at, "change", "bound")
		cells = slices.Insert(cells, at, change(f.last, r.Objective), terminal.Optional(proven(r)))
	}
	if f.last = r.Objective; f.ledger == nil {
		f.page.Heading("%s at each of %s", Capital(Goal(f.problem, point.Level == nil)), Plural(point.Count, swept.Noun))
		widths := slices.Repeat([]int{12}, len(titles))
		if widths[0], widths[len(widths)-2] = 0, 0; point.MaxPositions != nil {
			widths[1] = 0
		}
		f.ledger = f.page.Ledger(titles, widths)
	}
	f.ledger.Row(cells...)
	f.written++
}

func change(from, to *float64) string {
	if from == nil || to == nil {
		return terminal.Absent
	}
	return terminal.Digits(*to-*from, 4)
}

// proven returns the bound that no portfolio can beat: the one that is not the objective.
func proven(r *pb.SolveResult) *float64 {
	if r.UpperBound == nil || r.LowerBound != nil && r.Objective != nil && *r.Objective-*r.LowerBound < *r.UpperBound-*r.Objective {
		return r.UpperBound
	}
	return r.LowerBound
}

func held(r *pb.SolveResult) string {
	if len(r.Positions) == 0 {
		return terminal.Absent
	}
	n := 0
	for _, p := range r.Positions {
		if p.Value != 0 && !p.Fixed {
			n++
		}
	}
	return strconv.Itoa(n)
}

// Finish writes the points that have not been written, the holdings, and what
// went wrong at any point.
func (f *Frontier) Finish(result *pb.FrontierResult) {
	for _, point := range result.Points[min(f.written, len(result.Points)):] {
		f.Point(point)
	}
	ending := fmt.Sprintf("%s in %.3f s", Plural(len(result.Points), "point"), result.SolveSeconds)
	if result.StoppedBy != pb.StopReason_STOP_REASON_UNSPECIFIED {
		ending += ", " + StopWords(result.StoppedBy)
	}
	f.page.Paragraph("%s", ending)
	f.holdings(result.Points)
	warnings(f.page, Remarks(result))
}

// Remarks gathers the messages and warnings of a frontier, each once, with the
// points that it concerns.
func Remarks(result *pb.FrontierResult) []string {
	var remarks []string
	places := map[string][]string{}
	for _, point := range result.Points {
		for _, remark := range append([]string{point.GetResult().GetMessage()}, point.GetResult().GetWarnings()...) {
			if remark != "" && places[remark] == nil {
				remarks = append(remarks, remark)
			}
			places[remark] = append(places[remark], strconv.Itoa(int(point.Index)+1))
		}
	}
	for i, remark := range remarks {
		if len(places[remark]) < len(result.Points) {
			remarks[i] = fmt.Sprintf("at point %s: %s", strings.Join(places[remark], ", "), remark)
		}
	}
	return remarks
}

// holdings shows the largest positions at a few evenly spaced points.
func (f *Frontier) holdings(points []*pb.FrontierPoint) {
	solved := slices.DeleteFunc(slices.Clone(points), func(p *pb.FrontierPoint) bool { return len(p.GetResult().GetPositions()) == 0 })
	if len(solved) == 0 {
		return
	}
	type holding struct {
		cells   []string
		largest float64
	}
	titles, shown := []string{"instrument"}, min(len(solved), holdingPoints)
	var holdings []holding
	for k := range shown {
		point := solved[k*(len(solved)-1)/max(shown-1, 1)]
		titles = append(titles, fmt.Sprintf("point %d", point.Index+1))
		for j, p := range point.Result.Positions {
			if j == len(holdings) {
				holdings = append(holdings, holding{cells: []string{p.Name}})
			}
			h := &holdings[j]
			h.cells, h.largest = append(h.cells, terminal.Digits(p.Value, 4)), max(h.largest, math.Abs(p.Value))
		}
	}
	holdings = slices.DeleteFunc(holdings, func(h holding) bool { return h.largest == 0 })
	slices.SortStableFunc(holdings, func(a, b holding) int { return cmp.Compare(b.largest, a.largest) })
	var rows [][]string
	for _, h := range holdings[:min(len(holdings), holdingInstruments)] {
		rows = append(rows, h.cells)
	}
	f.page.Heading("Largest positions")
	f.page.Table(titles, rows)
	if len(holdings) > len(rows) || len(solved) > shown {
		f.page.Paragraph("--json and --output have every position at every point.")
	}
}
