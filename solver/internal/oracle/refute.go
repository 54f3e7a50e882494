package oracle

import (
	"regexp"
	"strconv"

	"github.com/tailopt/tailopt/solver"
)

// approached finds the ratio that a ray is said to tend to, which is given to six digits.
var approached = regexp.MustCompile(`raises the ratio toward (\S+)`)

// ceiling returns the ratio that a result says no portfolio reaches, or infinity.
func ceiling(result *solver.Result) float64 {
	if found := approached.FindStringSubmatch(result.Message); found != nil {
		limit, _ := strconv.ParseFloat(found[1], 64) // zero if it is no number, which any portfolio refutes
		return limit * (1 + 1e-5)
	}
	return inf
}

// Refute holds all that a run says of the best ratio against positions that meet the limits.
func Refute(c Case, run Run, x []float64) []Finding {
	a, most := &audit{}, min(ceiling(run.Result), run.Result.UpperBound)
	for _, event := range run.Events {
		most = min(most, event.UpperBound)
	}
	if ratio := c.measured().Objective(x); ratio > most*(1+defaultGap) {
		a.report(BadBound, "a portfolio has the ratio %v, above %v", ratio, most)
	}
	return a.findings
}
