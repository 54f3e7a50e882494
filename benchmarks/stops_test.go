package benchmarks

import (
	"math"
	"testing"
	"time"

	"github.com/tailopt/tailopt/solver"
)

// stopped is a problem that takes long, and whether it has no cheap first bound.
type stopped struct {
	desk
	noEarlyBound bool
}

func stops() []stopped {
	of := func(measure solver.Measure) solver.Risk {
		if measure.Traits().HasLevel {
			return solver.Risk{Measure: measure, Level: 0.95}
		}
		return solver.Risk{Measure: measure}
	}
	boxed := func(risk solver.Risk, most float64) solver.Problem {
		return solver.Problem{Risk: risk, Budget: between(1, 1), Bounds: between(-most, most)}
	}
	ratio := func(p solver.Problem) solver.Problem {
		p.Objective = solver.MaxRatio
		return p
	}
	utility := boxed(of(solver.Variance), 0.002)
	utility.Objective, utility.RiskAversion = solver.MaxUtility, 20
	claims := hedge(cvarAt(0.9))
	claims.Bounds = between(-0.001, 0.001)
	few := longOnly(cvarAt(0.95))
	few.MaxPositions = new(10)
	riskless := hedge(solver.Risk{Measure: solver.CVaR, Level: 0.975, Deviation: true})
	return []stopped{
		{desk: desk{name: "cvar/40000x3000", scenarios: equities(40_000, 3000), problem: boxed(cvarAt(0.9), 0.01)}},
		{desk: desk{name: "free/20000x3000", scenarios: equities(20_000, 3000), problem: hedge(cvarAt(0.9))}, noEarlyBound: true},
		{desk: desk{name: "ties/1000x10000", scenarios: equities(1000, 10_000), problem: riskless}},
		{desk: desk{name: "full/5000x6000", scenarios: equities(5000, 6000), problem: boxed(cvarAt(0.9), 0.001), options: solver.Options{Method: solver.Primal, Engine: solver.Dense}}},
		{desk: desk{name: "claims/6000x7500", scenarios: layers(6000, 7500), problem: claims}},
		{desk: desk{name: "ratio/2500x5000", scenarios: equities(2500, 5000), problem: ratio(rebalance(cvarAt(0.95), 5000))}},
		{desk: desk{name: "utility/20000x5000", scenarios: equities(20_000, 5000), problem: utility}},
		{desk: desk{name: "variance/2000x10000", scenarios: equities(2000, 10_000), problem: boxed(of(solver.Variance), 0.0005)}},
		{desk: desk{name: "sharpe/10000x3000", scenarios: equities(10_000, 3000), problem: ratio(longOnly(of(solver.StandardDeviation)))}},
		{desk: desk{name: "evar/30000x3000", scenarios: equities(30_000, 3000), problem: longOnly(of(solver.EVaR))}},
		{desk: desk{name: "cdar/1000x10000", scenarios: equities(1000, 10_000), problem: longOnly(of(solver.CDaR))}},
		{desk: desk{name: "gini/1000000x101", scenarios: equities(1_000_000, 101), problem: longOnly(of(solver.Gini))}},
		{desk: desk{name: "names/10000x400", scenarios: equities(10_000, 400), problem: few}},
		{desk: desk{name: "highs/20000x200", scenarios: equities(20_000, 200), problem: longOnly(cvarAt(0.95)), options: solver.Options{Method: solver.Primal}}},
	}
}

// BenchmarkStop stops long solves at several moments. It reports the longest wait for the
// answer after that, and how many had no portfolio after a second or no bound after two.
func BenchmarkStop(b *testing.B) {
	for _, s := range stops() {
		b.Run(s.name, func(b *testing.B) {
			scenarios, err := s.scenarios()
			if err != nil {
				b.Fatal(err)
			}
			var late time.Duration
			lacking := 0.0
			for b.Loop() {
				for _, limit := range []int{50, 400, 1000, 2000, 3000} {
					s.options.TimeLimit = time.Duration(limit) * time.Millisecond
					start := time.Now()
					r, err := solver.Solve(b.Context(), scenarios, s.problem, s.options)
					if err != nil {
						b.Fatal(err)
					}
					took := time.Since(start)
					late = max(late, took-s.options.TimeLimit)
					unbounded := !s.noEarlyBound && math.IsInf(r.UpperBound-r.LowerBound, 0)
					if limit >= 1000 && r.Objective == nil || limit >= 2000 && unbounded {
						lacking++
					}
					if took < s.options.TimeLimit {
						break
					}
				}
			}
			b.ReportMetric(late.Seconds(), "s-late")
			b.ReportMetric(lacking, "lacking")
		})
	}
}
