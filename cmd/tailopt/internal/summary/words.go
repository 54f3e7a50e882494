package summary

import (
	"fmt"
	"strings"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/keyword"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/terminal"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/solver"
)

// Goal names what a problem optimises, such as "least CVaR at 0.95".
func Goal(problem *pb.Problem, withLevel bool) string {
	risk := RiskName(problem.GetRisk(), withLevel)
	switch problem.GetObjective() {
	case pb.Objective_OBJECTIVE_MAX_RETURN:
		return "most return"
	case pb.Objective_OBJECTIVE_MAX_UTILITY:
		return fmt.Sprintf("most return − %s × %s", terminal.Number(problem.RiskAversion), risk)
	case pb.Objective_OBJECTIVE_MAX_RATIO:
		return "most excess return for each unit of " + risk
	case pb.Objective_OBJECTIVE_RISK_BUDGET:
		return "budgets of " + risk
	case pb.Objective_OBJECTIVE_MIN_RISK: // also the default
	}
	return "least " + risk
}

// Traits returns those of a measure, from the solver's own definition.
func Traits(measure pb.Measure) solver.Traits { return solver.Measure(measure).Traits() }

// RiskName names a risk, such as "CVaR deviation at 0.95".
func RiskName(risk *pb.Risk, withLevel bool) string {
	traits := Traits(risk.GetMeasure())
	name := traits.Title
	if name == "" {
		return "risk"
	}
	if risk.Deviation && traits.Monetary {
		name += " deviation"
	} else if risk.Deviation && (traits.HasTarget || traits.HasPaths) {
		name = "centred " + name
	}
	if withLevel && risk.Level != 0 {
		name += fmt.Sprintf(" at %v", risk.Level)
	} else if withLevel && len(risk.Levels) > 0 {
		name += " at " + strings.ReplaceAll(strings.Trim(fmt.Sprint(risk.Levels), "[]"), " ", ", ")
	}
	if risk.Target != 0 {
		name += fmt.Sprintf(" below %v", risk.Target)
	}
	if risk.PathLength > 0 {
		name += " over paths of " + terminal.Count(risk.PathLength)
	}
	if len(risk.Instruments) > 0 {
		name += " of " + Plural(len(risk.Instruments), "instrument")
	}
	if rows := risk.Rows; rows != nil {
		name += fmt.Sprintf(" in rows %d to %d", rows.First, rows.First+rows.Count-1)
	}
	if len(risk.Benchmark) > 0 {
		name += " against the benchmark"
	}
	return name
}

// ReportedRisk is the risk that a result's figures refer to.
func ReportedRisk(problem *pb.Problem) *pb.Risk {
	if problem.GetRisk().GetMeasure() == pb.Measure_MEASURE_UNSPECIFIED && len(problem.GetRiskLimits()) > 0 {
		return problem.RiskLimits[0].Risk
	}
	return problem.GetRisk()
}

// StatusWord names a status in lower case.
func StatusWord(status pb.SolveStatus) string {
	return strings.ReplaceAll(keyword.Of(status), "_", " ")
}

// StopWords says what ended a call early.
func StopWords(reason pb.StopReason) string {
	switch reason {
	case pb.StopReason_STOP_REASON_REQUESTED:
		return "stopped on request"
	case pb.StopReason_STOP_REASON_SHUTDOWN:
		return "stopped by the server's shutdown"
	case pb.StopReason_STOP_REASON_TIME_LIMIT, pb.StopReason_STOP_REASON_ITERATION_LIMIT:
	}
	return "stopped by the " + strings.ReplaceAll(keyword.Of(reason), "_", " ")
}

// Capital begins a sentence.
func Capital(text string) string {
	if text == "" {
		return ""
	}
	return strings.ToUpper(text[:1]) + text[1:]
}

// Plural counts things, such as "1,000 scenarios".
func Plural[N int | int32 | int64](n N, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return terminal.Count(n) + " " + noun
}

// optional is a figure, or nothing.
func optional(x *float64) string {
	if x == nil {
		return ""
	}
	return terminal.Number(*x)
}
