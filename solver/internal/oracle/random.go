package oracle

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Random draws the case of a seed. Most are small, so that many can be tried; some
// have thousands of rows, so that the band is only a part of them. About a quarter
// are infeasible or unbounded.
func Random(seed uint64) Case {
	g := newGenerator(seed, 0x7a11)
	g.mostDiscreteRows = 200
	g.drawScenarios()
	g.degenerate()
	g.drawProbabilities()
	g.drawProblem()
	g.Portfolio = g.anchor
	if g.trait(0.5, "rescaled") {
		g.Case = g.Scaled(oneOf(g, 1e-6, 1e-4, 0.01, 0.01, 1e3, 1e9))
	}
	if g.trait(0.2, "resized") {
		g.Case = g.Resized(oneOf(g, 1e-3, 100, 1e7))
	}
	return g.Case
}

type generator struct {
	*rand.Rand
	Case
	// anchor is a portfolio that most limits are drawn to admit.
	anchor []float64
	// roomy makes every limit admit the anchor.
	roomy bool
	// mostDiscreteRows keeps mixed-integer problems, which are slow, short.
	mostDiscreteRows int
	// everyMeasure also draws the measures that Random does not.
	everyMeasure bool
	// further draws the further measures, and branching says that the problem is discrete.
	further, branching bool
}

func newGenerator(seed, stream uint64) *generator {
	return &generator{Rand: rand.New(rand.NewPCG(seed, stream)), Case: Case{Unit: 1, Size: 1}}
}

func (g *generator) chance(p float64) bool { return g.Float64() < p }

// trait is chance, and records what happened.
func (g *generator) trait(p float64, name string) bool {
	happens := g.chance(p)
	if happens {
		g.Traits = append(g.Traits, name)
	}
	return happens
}

func (g *generator) between(low, high float64) float64 { return low + (high-low)*g.Float64() }

func oneOf[T any](g *generator, values ...T) T { return values[g.IntN(len(values))] }

func (g *generator) drawScenarios() {
	n, d := 10+g.IntN(150), 1+g.IntN(8)
	switch {
	case g.trait(0.25, "thousands of rows"):
		n, d = int(1000*math.Pow(8, g.Float64())), 2+g.IntN(7)
	case g.trait(0.08, "hardly any rows"):
		n = 1 + g.IntN(d+1)
	case g.trait(0.08, "many columns"):
		d = 10 + g.IntN(25)
	}
	g.drawFactorModel(n, d)
}

// allocate makes room for n scenarios of d instruments.
func (g *generator) allocate(n, d int) {
	for j := range d {
		g.Names = append(g.Names, fmt.Sprintf("x%d", j))
	}
	g.Rows = slices.Collect(slices.Chunk(make([]float64, n*d), d))
}

// stress draws the factor that makes a normal variable Student's t of four degrees of freedom.
func (g *generator) stress() float64 { return 1 / math.Sqrt((g.ExpFloat64()+g.ExpFloat64())/2) }

// drawFactorModel draws a one-factor model with heavy tails.
func (g *generator) drawFactorModel(n, d int) {
	g.allocate(n, d)
	means, betas, spreads := make([]float64, d), make([]float64, d), make([]float64, d)
	for j := range d {
		means[j], betas[j], spreads[j] = g.between(-0.05, 0.2), g.between(-0.3, 1), g.between(0.3, 1.2)
	}
	for _, row := range g.Rows {
		factor, stress := g.NormFloat64(), g.stress()
		for j := range row {
			row[j] = means[j] + stress*(betas[j]*factor+spreads[j]*g.NormFloat64())
		}
	}
}

// degenerate gives the scenarios the faults that real data has.
func (g *generator) degenerate() {
	d := len(g.Names)
	setColumn := func(j int, gain func(row []float64) float64) {
		for _, row := range g.Rows {
			row[j] = gain(row)
		}
	}
	if g.trait(0.1, "mostly zero") {
		for j := range d {
			sign, strike := oneOf(g, -1.0, 1), g.between(1, 2.5)
			premium := oneOf(g, 0, 0, 0.05)
			setColumn(j, func(row []float64) float64 { return sign * (max(row[j]-strike, 0) - premium) })
		}
	}
	if g.trait(0.12, "ties") {
		for j := range d {
			setColumn(j, func(row []float64) float64 { return math.Round(row[j]) })
		}
	}
	if g.trait(0.1, "constant column") {
		gain := oneOf(g, 0, 0.02, -0.01)
		setColumn(g.IntN(d), func([]float64) float64 { return gain })
	}
	if d > 1 && g.trait(0.08, "repeated column") {
		setColumn(d-1, func(row []float64) float64 { return row[d-2] })
	}
	if d > 2 && g.trait(0.08, "collinear columns") {
		setColumn(d-1, func(row []float64) float64 { return (row[d-2] + row[d-3]) / 2 })
	}
	if d > 1 && g.trait(0.06, "nearly collinear columns") {
		noise := oneOf(g, 1e-2, 1e-3, 1e-4)
		setColumn(d-1, func(row []float64) float64 { return row[d-2] + noise*g.NormFloat64() })
	}
	if d > 1 && g.trait(0.08, "perfect hedge") {
		setColumn(0, func(row []float64) float64 { return -floats.Sum(row[1:min(d, 3)]) / 2 })
	}
	if g.trait(0.08, "outsized column") {
		j, k := g.IntN(d), oneOf(g, 1000, 0.001)
		setColumn(j, func(row []float64) float64 { return k * row[j] })
	}
	g.repeatRows()
	if g.trait(0.08, "sorted rows") {
		slices.SortStableFunc(g.Rows, func(a, b []float64) int { return cmp.Compare(floats.Sum(a), floats.Sum(b)) })
	}
}

func (g *generator) repeatRows() {
	if g.trait(0.1, "duplicate rows") {
		distinct := 1 + g.IntN(1+len(g.Rows)/3)
		for i := distinct; i < len(g.Rows); i++ {
			copy(g.Rows[i], g.Rows[g.IntN(distinct)])
		}
	}
}

func (g *generator) drawProbabilities() {
	if !g.trait(0.35, "probabilities") {
		return
	}
	n := len(g.Rows)
	spread := oneOf(g, 0.0, 1, 8)
	for range n {
		g.Probabilities = append(g.Probabilities, 3*math.Exp(-spread*g.Float64()))
	}
	if g.trait(0.3, "zero probabilities") {
		for _, i := range g.Perm(n)[:n/3] {
			g.Probabilities[i] = 0
		}
	}
	if g.trait(0.25, "lopsided probabilities") {
		heavy := floats.Sum(g.Probabilities) * oneOf(g, 2.0, 20, 200)
		for range 5 {
			g.Probabilities[g.IntN(n)] = heavy
		}
	}
}
