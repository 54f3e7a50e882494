package report

import (
	"github.com/tailopt/tailopt/cmd/tailopt/internal/summary"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/terminal"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
)

// Evaluation reports on the risk of given positions.
func Evaluation(r *pb.EvaluateResponse, asked *pb.EvaluateRequest, label func(row int64) string) *Page {
	p := &Page{Title: "Risk of the positions", Subject: summary.Plural(r.RowCount, "scenario"), asked: asked}
	p.notify(r.Warnings...)
	p.figure("Risk", &r.Risk, summary.RiskName(asked.Risk, true))
	var rows [][]string
	for _, at := range r.Levels {
		m, level := at.GetMeasures(), terminal.Digits(at.Level, 12)
		if at.Level == asked.Risk.GetLevel() {
			p.figure("VaR", new(m.GetQuantile()), "value at risk, at level "+level)
		}
		rows = append(rows, append([]string{level}, numbers(m.GetQuantile(), m.GetCvar(), m.GetExpectile())...))
	}
	p.figure("Worst loss", &r.WorstCase, "")
	p.figure("Return", &r.ExpectedReturn, "expected gain")
	if len(rows) > 0 {
		p.Heading("The tail of the loss")
		p.Table([]string{"level", "VaR", "CVaR", "expectile"}, rows)
	}
	p.drawdowns(r.Drawdowns, nil, &r.Risk, asked.Risk, label)
	held := &pb.SolveResult{Risk: &r.Risk, Positions: r.Positions, Tail: r.Tail}
	p.positions(held, nil)
	summary.Tail(p, held, label)
	return p
}
