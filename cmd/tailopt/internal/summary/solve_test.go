package summary

import (
	"slices"
	"strings"
	"testing"

	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
)

func TestARemedyIsRoundedSoThatItWorksWhenTypedIn(t *testing.T) {
	for _, c := range []struct {
		move, to float64
		want     string
	}{{1, 0.02253432, "0.0225344"}, {-1, 0.02253438, "0.0225343"}, {1, -0.02253438, "-0.0225343"}, {-1, 0.39999999999, "0.4"}} {
		if got := reachable(&pb.Remedy{Move: c.move, Reachable: &c.to}); got != c.want {
			t.Errorf("moving %v to %v is shown as %s; want %s", c.move, c.to, got, c.want)
		}
	}
}

func TestBoundsShowWhatIsNotKnown(t *testing.T) {
	if got := Bounds(nil, new(2.0)); got != "? ≤ optimum ≤ 2" {
		t.Errorf("got %q", got)
	}
	if got := Bounds(new(-4.0), new(-3.0)); got != "-4 ≤ optimum ≤ -3  gap 2.5e-01" {
		t.Errorf("got %q", got)
	}
}

func TestNothingIsToldAsARatioToZero(t *testing.T) {
	hedged := func(lower, risk, before float64) *pb.SolveResult {
		return &pb.SolveResult{
			Objective: &risk, Risk: &risk, RiskBefore: &before, LowerBound: &lower, UpperBound: &risk,
			Positions: []*pb.Position{{Name: "book", Value: 1, RiskContribution: 4}, {Name: "hedge", Value: -2, RiskContribution: risk - 4}},
		}
	}
	for _, c := range []struct {
		result      *pb.SolveResult
		gap, change string
		shares      bool
	}{
		{hedged(0.99, 1, 4), "  gap 1.0e-02", "75.0% less", true},
		{hedged(0, 0, 4), "  gap 0", "100.0% less", false},
		{hedged(0, 2e-12, 4), "  absolute gap 2.0e-12", "100.0% less", false},
		{hedged(-3e-12, -1e-12, 4), "  absolute gap 2.0e-12", "100.0% less", false},
		{hedged(1.9e-12, 2e-12, 1e-16), "  absolute gap 1.0e-13", "", false},
		{hedged(1, 1, 1e-16), "  gap 0", "", true},
	} {
		titles, _ := PositionTable(c.result, nil, c.result.Positions)
		bounds, change := ResultBounds(c.result), RiskChange(c.result)
		if !strings.HasSuffix(bounds, c.gap) || change != c.change || slices.Contains(titles, "share") != c.shares {
			t.Errorf("%v: got %q, %q and the columns %q", c.result, bounds, change, titles)
		}
	}
}
