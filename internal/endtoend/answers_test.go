package endtoend

import (
	"strings"
	"testing"

	"github.com/tailopt/tailopt/internal/testenv"
)

func TestTheSharedHardAnswersAreRight(t *testing.T) {
	file := func(name string) string { return testenv.Shared(t, "faults", "answers", name) }
	s := newShell(t)

	options := "optimize --book BOOK --measure cvar --level 0.95"
	if got := s.solve(options, file("rounded-options.csv")); !near(got.Objective, 25.994262, 1e-7) || !near(got.Lower, 25.994262, 1e-7) {
		t.Errorf("rounded options: %s in [%v, %v]", got.Status, got.Lower, got.Upper)
	}
	s.shows(s.run(0, options, file("rounded-options.csv")).stdout, "repeat one another", `"C90"`, `"P90"`)

	if got := s.solve("optimize --book BOOK", file("perfect-hedge.csv")); got.Positions[1].Value != -2 || *got.Risk != 0 {
		t.Errorf("a perfect hedge: %v at the risk %v", got.Positions, *got.Risk)
	}

	first := s.solve("frontier --measure cvar --level 0.8 --points 12", file("tied-frontier.csv")).Points[0].Result
	if !near(first.Risk, 0.1, 1e-9) || !near(first.Return, 0.016, 1e-9) {
		t.Errorf("a tied frontier starts at the risk %v and the return %v", *first.Risk, *first.Return)
	}

	if got := s.solve("optimize", file("cash.csv"), "--problem", file("ratio.yaml")); !near(got.Objective, 0.110057679, 1e-8) || got.Positions[3].Value != 0 {
		t.Errorf("a ratio with cash: %v from %v", *got.Objective, got.Positions)
	}
	if got := s.try("optimize", file("cash-with-interest.csv"), "--problem", file("ratio.yaml")).stdout; !strings.HasPrefix(got, "Unbounded") {
		t.Errorf("a ratio with interest: %s", got)
	} else {
		s.shows(got, `"CASH"`, "risk_free")
	}
}
