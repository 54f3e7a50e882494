package riskcore

// A Rule integrates numerically over intervals of equal width.
type Rule int

// The rules.
const (
	LeftRule    Rule = iota + 1 // the value at each interval's left end
	RightRule                   // the value at each interval's right end
	SimpsonRule                 // parabolas through pairs of intervals, so their count is even
)

// Nodes returns the rising levels in [level, 1] at which the rule takes the
// superquantile, and their weights, which sum to one. The last level of the right
// and Simpson rules is 1, where the superquantile is the largest loss. Both are
// nil if the rule cannot use that many intervals.
func (r Rule) Nodes(level float64, intervals int) (levels, weights []float64) {
	if !r.accepts(intervals) {
		return nil, nil
	}
	return r.nodes(level, 1, intervals)
}

func (r Rule) accepts(intervals int) bool {
	return intervals > 0 && (r == LeftRule || r == RightRule || r == SimpsonRule && intervals%2 == 0)
}

func (r Rule) nodes(from, to float64, intervals int) (points, weights []float64) {
	n := float64(intervals)
	for k := one(r == RightRule); k <= intervals-one(r == LeftRule); k++ {
		weight := 1 / n
		if r == SimpsonRule {
			weight *= float64(2+2*(k%2)-one(k == 0 || k == intervals)) / 3
		}
		points = append(points, max(to-(to-from)*float64(intervals-k)/n, from))
		weights = append(weights, weight)
	}
	return points, weights
}
