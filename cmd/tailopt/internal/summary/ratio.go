package summary

import (
	"fmt"
	"math"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/terminal"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
)

// No figure is divided by one that is zero, or zero but for rounding.
const (
	// rounding is the share of its terms below which a sum counts as zero.
	rounding = 1e-9
	// largestRatio, a million per cent, is where a share stops meaning anything.
	largestRatio = 1e4
)

// terms is the size of the contributions that add up to the risk.
func terms(r *pb.SolveResult) (size float64) {
	for _, p := range r.Positions {
		size += math.Abs(p.RiskContribution)
	}
	return size
}

// hasShares reports whether the contributions can be told as shares of the risk. Those
// of a perfect hedge cancel.
func hasShares(r *pb.SolveResult) bool { return largestRatio*r.GetRisk() > terms(r) }

// RiskChange compares the risk after with the risk before, such as "95.0% less",
// or is empty where a share makes no sense.
func RiskChange(r *pb.SolveResult) string {
	before, after, zero := r.GetRiskBefore(), r.GetRisk(), rounding*terms(r)
	if r.Risk == nil || after < -zero || before <= max(zero, after/largestRatio) {
		return ""
	}
	change := 1 - after/before
	if change < 0 {
		return terminal.Percent(-change) + " more"
	}
	return terminal.Percent(change) + " less"
}

// Gap is the distance between two bounds.
type Gap struct {
	// Width is divided by the larger magnitude if Relative.
	Width    float64
	Relative bool
}

// GapOf returns the relative gap, or the absolute one where the optimum may be zero:
// a bound is no further from zero than from the other, or than the given rounding.
func GapOf(lower, upper, zero float64) Gap {
	width := max(upper-lower, 0)
	if width > 0 && min(math.Abs(lower), math.Abs(upper)) <= max(width, zero) {
		return Gap{Width: width}
	}
	return Gap{width / max(math.Abs(lower), math.Abs(upper), math.SmallestNonzeroFloat64), true}
}

// ResultGap is the gap of a result that has both bounds.
func ResultGap(r *pb.SolveResult) Gap {
	zero := 0.0
	if r.GetObjective() == r.GetRisk() {
		zero = rounding * max(terms(r), math.Abs(r.GetRiskBefore()))
	}
	return GapOf(r.GetLowerBound(), r.GetUpperBound(), zero)
}

func (g Gap) String() string {
	if g.Width == 0 {
		return "0"
	}
	return fmt.Sprintf("%.1e", g.Width)
}

// Bounds writes the bounds with enough digits to watch the default gap close, and
// their gap.
func Bounds(lower, upper *float64) string {
	return boundsWith(lower, upper, func() Gap { return GapOf(*lower, *upper, 0) })
}

// ResultBounds is Bounds for a result, which also knows the size of its rounding.
func ResultBounds(r *pb.SolveResult) string {
	return boundsWith(r.LowerBound, r.UpperBound, func() Gap { return ResultGap(r) })
}

func boundsWith(lower, upper *float64, gapOf func() Gap) string {
	side := func(x *float64) string {
		if x == nil {
			return "?"
		}
		return terminal.Digits(*x, 9)
	}
	text := side(lower) + " ≤ optimum ≤ " + side(upper)
	if lower == nil || upper == nil {
		return text
	}
	gap := gapOf()
	if !gap.Relative {
		return text + "  absolute gap " + gap.String()
	}
	return text + "  gap " + gap.String()
}
