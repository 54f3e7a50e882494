package benchmarks

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/solver"
)

func names(count int) []string {
	out := make([]string, count)
	for j := range out {
		out[j] = fmt.Sprint("x", j)
	}
	return out
}

// equities returns daily returns with ten factors and the tails of a Student-t(5).
func equities(rows, columns int) func() (*scenario.Matrix, error) {
	return func() (*scenario.Matrix, error) {
		const factors, freedom = 10, 5
		random := rand.New(rand.NewPCG(1, 0))
		type stock struct {
			loadings    [factors]float64
			noise, mean float64
		}
		stocks := make([]stock, columns)
		for j := range stocks {
			s := &stocks[j]
			for k := range s.loadings {
				s.loadings[k] = 0.35 * random.NormFloat64()
			}
			s.loadings[0], s.noise, s.mean = 0.5+0.8*random.Float64(), 0.8+1.4*random.Float64(), 8e-4*random.Float64()
		}
		values := make([]float64, 0, rows*columns)
		for range rows {
			var moves [factors]float64
			for k := range moves {
				moves[k] = random.NormFloat64()
			}
			squares := 0.0
			for range freedom {
				squares += math.Pow(random.NormFloat64(), 2)
			}
			for j := range stocks {
				move := stocks[j].noise * random.NormFloat64()
				for k, loading := range &stocks[j].loadings {
					move += loading * moves[k]
				}
				values = append(values, stocks[j].mean+0.01*move/math.Sqrt(squares/freedom))
			}
		}
		return scenario.New(names(columns), values, nil)
	}
}

// layers returns the years of reinsurance layers in 25 regions, as sparse claims with a
// premium for each layer.
func layers(rows, columns int) func() (*scenario.Matrix, error) {
	return func() (*scenario.Matrix, error) {
		const regions = 25
		random := rand.New(rand.NewPCG(2, 0))
		layout := scenario.Layout{Names: names(columns), Offsets: make([]float64, columns), Sparse: true}
		attachments := make([]float64, columns)
		for j := range attachments {
			attachments[j] = 10 + 50*random.Float64()
		}
		room := rows * columns / 55
		years := scenario.Block{Lengths: make([]uint32, rows), Columns: make([]uint32, 0, room), Values: make([]float64, 0, room)}
		for year := range rows {
			for region := range regions {
				event := math.Expm1(random.ExpFloat64() / 1.3)
				for j := region * columns / regions; j < (region+1)*columns/regions && event > 3; j++ {
					if 5*event < attachments[j] {
						continue
					}
					if claim := min(event*math.Exp(0.4*random.NormFloat64())/attachments[j]-1, 1); claim > 0 {
						years.Columns, years.Values = append(years.Columns, uint32(j)), append(years.Values, -claim)
						years.Lengths[year]++
						layout.Offsets[j] += claim / float64(rows)
					}
				}
			}
		}
		for j := range layout.Offsets {
			layout.Offsets[j] *= 1.2 + 1.3*random.Float64()
		}
		builder, err := layout.Builder(rows) // which holds them as a server does
		if err != nil {
			return nil, err
		}
		if err := builder.AppendBlock(years); err != nil {
			return nil, err
		}
		return builder.Matrix()
	}
}

func between(least, most float64) solver.Range { return solver.Range{Min: &least, Max: &most} }

func cvarAt(level float64) solver.Risk { return solver.Risk{Measure: solver.CVaR, Level: level} }

// holdings returns equal amounts that add up to one, or cancel if the sign is −1.
func holdings(columns int, sign float64) map[string]float64 {
	held := make(map[string]float64)
	for j, name := range names(columns) {
		held[name] = math.Pow(sign, float64(j)) / float64(columns)
	}
	return held
}

func neutral(columns int) solver.Problem {
	return solver.Problem{
		Objective: solver.MaxReturn, Budget: between(0, 0), Bounds: between(-0.02, 0.02), MaxGross: new(2.0),
		Current: holdings(columns, -1), CostRate: 1e-4, MaxTurnover: new(1.5), RiskLimits: []solver.RiskLimit{{Risk: cvarAt(0.975), Max: 0.004}},
	}
}

func rebalance(risk solver.Risk, columns int) solver.Problem {
	p := longOnly(risk)
	p.Current, p.CostRate = holdings(columns, 1), 1e-3
	return p
}

func capped(objective solver.Objective, most float64) solver.Problem {
	return solver.Problem{Objective: objective, Risk: cvarAt(0.95), Budget: between(1, 1), Bounds: between(0, most)}
}

// underwriting takes pairs of a level and the most CVaR there.
func underwriting(limits ...[2]float64) solver.Problem {
	p := solver.Problem{Objective: solver.MaxReturn, Bounds: between(0, 1)}
	for _, limit := range limits {
		p.RiskLimits = append(p.RiskLimits, solver.RiskLimit{Risk: cvarAt(limit[0]), Max: limit[1]})
	}
	return p
}

type desk struct {
	name      string
	scenarios func() (*scenario.Matrix, error)
	problem   solver.Problem
	options   solver.Options
}

func desks() []desk {
	book := solver.Problem{Risk: cvarAt(0.975), Fixed: map[string]float64{"x0": 1}, Bounds: between(-0.001, 0.001), CostRate: 5e-4}
	ratio := neutral(3000)
	ratio.Objective, ratio.Risk, ratio.RiskLimits, ratio.MaxTurnover = solver.MaxRatio, cvarAt(0.95), nil, new(0.1)
	ratio.Risk.Deviation = true
	return []desk{
		{name: "book/250x10000", scenarios: equities(250, 10_000), problem: book},
		{name: "free/250x10000", scenarios: equities(250, 10_000), problem: hedge(solver.Risk{Measure: solver.CVaR, Level: 0.975, Deviation: true})},
		{name: "rebalance/250x3000", scenarios: equities(250, 3000), problem: rebalance(cvarAt(0.95), 3000)},
		{name: "variance/250x3000", scenarios: equities(250, 3000), problem: longOnly(solver.Risk{Measure: solver.Variance})},
		{name: "ratio/250x3000", scenarios: equities(250, 3000), problem: capped(solver.MaxRatio, 0.002)},
		{name: "tradedratio/250x3000", scenarios: equities(250, 3000), problem: ratio},
		{name: "capped/1250x3000", scenarios: equities(1250, 3000), problem: capped(solver.MinRisk, 0.005)},
		{name: "history/2500x500", scenarios: equities(2500, 500), problem: longOnly(cvarAt(0.95))},
		{name: "neutral/2500x2000", scenarios: equities(2500, 2000), problem: neutral(2000)},
		{name: "neutral/100000x500", scenarios: equities(100_000, 500), problem: neutral(500)},
		{name: "hedge/100000x500", scenarios: equities(100_000, 500), problem: hedge(cvarAt(0.975))},
		{name: "ratio/100000x500", scenarios: equities(100_000, 500), problem: capped(solver.MaxRatio, 0.02)},
		{name: "long/1000000x101", scenarios: equities(1_000_000, 101), problem: longOnly(cvarAt(0.95))},
		{name: "boxed/10000x1500", scenarios: equities(10_000, 1500), problem: underwriting([2]float64{0.99, 10})},
		{name: "layers/100000x2000", scenarios: layers(100_000, 2000), problem: underwriting([2]float64{0.99, 30})},
		{name: "layers/1000000x200", scenarios: layers(1_000_000, 200), problem: underwriting([2]float64{0.9, 2}, [2]float64{0.99, 5}, [2]float64{0.996, 6})},
		{name: "layers/1000000x5000", scenarios: layers(1_000_000, 5000), problem: underwriting([2]float64{0.99, 75})},
		{name: "highs/5000x60", scenarios: equities(5000, 60), problem: longOnly(cvarAt(0.95)), options: solver.Options{Method: solver.Primal}},
	}
}

// BenchmarkDesk solves problems that are wide, pay costs or have sparse losses. On Linux
// it reports [solver.Workspace] as a multiple of the memory that each took.
func BenchmarkDesk(b *testing.B) {
	for _, d := range desks() {
		b.Run(d.name, func(b *testing.B) {
			scenarios, err := d.scenarios()
			if err != nil {
				b.Fatal(err)
			}
			peak := watchMemory()
			before, _ := peak()
			var result *solver.Result
			for b.Loop() {
				result = solve(b, scenarios, d.problem, d.options)
			}
			b.ReportMetric(float64(result.Iterations), "masters")
			if after, known := peak(); known {
				b.ReportMetric((after-before)/1e6, "MB")
				b.ReportMetric(float64(solver.Workspace(scenarios.Rows(), scenarios.Columns(), d.problem, d.options))/(after-before), "of-peak")
			}
		})
	}
}
