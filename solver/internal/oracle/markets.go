package oracle

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
)

// A market fills n scenarios of d instruments, in the units that its users keep. The
// first column is a book that the others may hedge.
type market func(g *generator, n, d int)

// stocks are returns of a factor model, some of them funds of the others.
func (g *generator) stocks(n, d int) {
	g.drawFactorModel(n, d)
	unit := oneOf(g, 0.01, 0.01, 1, 50)
	for _, row := range g.Rows {
		floats.Scale(unit, row)
	}
	if d > 3 && g.trait(0.4, "index fund") {
		weights := make([]float64, min(d-2, 1+g.IntN(6)))
		for k := range weights {
			weights[k] = g.between(0.2, 1) / float64(len(weights))
		}
		for _, row := range g.Rows {
			row[d-1] = floats.Dot(weights, row[1:1+len(weights)])
		}
	}
}

// options are the gains at expiry of a book of exotics, then of stocks, each with calls
// and puts at the same strikes. Prices are those of Black and Scholes (1973) at no
// interest, so call − put = stock in every scenario, until the values are saved.
func (g *generator) options(n, d int) {
	g.allocate(n, d)
	spot, volatility := oneOf(g, 1.0, 100, 100, 4000), g.between(0.05, 0.3)
	normal := func(z float64) float64 { return math.Erfc(-z/math.Sqrt2) / 2 }
	chain := 1 + 2*(1+g.IntN(min(6, d/2)))
	strikes, premiums := make([]float64, chain), make([]float64, chain)
	for k := 1; k < chain; k += 2 {
		strike := spot * (1 + volatility*(2.4*float64(k)/float64(chain-1)-1.2))
		z := math.Log(spot/strike)/volatility + volatility/2
		call := spot*normal(z) - strike*normal(z-volatility)
		strikes[k], strikes[k+1], premiums[k], premiums[k+1] = strike, strike, call, call-spot+strike
	}
	curvature, barrier, basis := g.between(-2, 2), g.between(0.8, 1.1), oneOf(g, 0, 0.05, 0.5, 1)
	for _, row := range g.Rows {
		common, price := g.NormFloat64(), 0.0
		for j := 1; j < d; j++ {
			switch k := (j - 1) % chain; {
			case k == 0:
				move := math.Exp(volatility * ((common+g.NormFloat64())/math.Sqrt2 - volatility/2))
				price = spot * move
				row[j] = price - spot
				row[0] += spot * (curvature*(move-1)*(move-1) - max(barrier-move, 0) + basis*volatility*g.NormFloat64())
			case k%2 == 1:
				row[j] = max(price-strikes[k], 0) - premiums[k]
			default:
				row[j] = max(strikes[k]-price, 0) - premiums[k]
			}
		}
	}
}

// curve is the gains of zero-coupon bonds whose yields move by the level, slope and
// curvature of Nelson and Siegel (1987), and by little or nothing else.
func (g *generator) curve(n, d int) {
	g.allocate(n, d)
	noise, face, linear := oneOf(g, 0, 1e-7, 1e-5, 1e-3, 0.03), oneOf(g, 1.0, 100, 1e4), g.trait(0.5, "first-order gains")
	tenors, slopes, humps := make([]float64, d), make([]float64, d), make([]float64, d)
	for j := range d {
		if tenors[j] = 0.5 * math.Pow(60, float64(j)/float64(d)); j == 0 {
			tenors[j] = g.between(2, 20)
		}
		decay := math.Exp(-tenors[j] / 2)
		slopes[j] = (1 - decay) / (tenors[j] / 2)
		humps[j] = slopes[j] - decay
	}
	basis := oneOf(g, 0, 0.01, 0.3)
	for _, row := range g.Rows {
		size := 0.001 * g.stress()
		level, slope, hump := g.NormFloat64(), g.NormFloat64(), g.NormFloat64()
		for j, tenor := range tenors {
			change := -tenor * size * (level + slope*slopes[j] + hump*humps[j] + (noise+keepIf(j == 0, basis))*g.NormFloat64())
			if !linear {
				change = math.Expm1(change)
			}
			row[j] = face * change
		}
	}
}

// counts are small whole numbers, such as ticks or defaults, so ties abound.
func (g *generator) counts(n, d int) {
	g.drawFactorModel(n, d)
	spread := oneOf(g, 0.4, 1, 3, 20)
	for _, row := range g.Rows {
		for j := range row {
			row[j] = math.Round(spread*row[j]) + 0
		}
	}
}

// claims are contracts that earn a premium, or nothing, and now and then lose much.
// Most rows are quiet, and so the same.
func (g *generator) claims(n, d int) {
	g.allocate(n, d)
	events, reach := oneOf(g, 0.1, 0.3, 0.7), oneOf(g, 0.05, 0.2, 0.5)
	premiums, paid := make([]float64, d), g.chance(0.7)
	for j := range premiums {
		premiums[j] = keepIf(paid, 10*events*reach*g.between(1, 2))
	}
	for _, row := range g.Rows {
		if copy(row, premiums); g.chance(events) {
			severity := 10 * g.ExpFloat64()
			for j := range row {
				if g.chance(reach) {
					row[j] -= min(severity*g.ExpFloat64(), 60)
				}
			}
		}
	}
}

// save treats the scenarios as people do: it may add cash and repeat rows, and it
// rounds to decimals or to single precision.
func (g *generator) save() {
	if d := len(g.Names); d > 2 && g.trait(0.2, "cash") {
		j, interest := 1+g.IntN(d-1), oneOf(g, 0, 0, 0.01)*g.typicalGain()
		for _, row := range g.Rows {
			row[j] = interest
		}
	}
	g.repeatRows()
	var round func(float64) float64
	switch decimals := 2 + g.IntN(7); {
	case g.trait(0.75, fmt.Sprint(decimals, " decimals")):
		power := math.Pow10(decimals)
		round = func(value float64) float64 { return math.Round(value*power)/power + 0 }
	case g.trait(0.7, "float32"):
		round = func(value float64) float64 { return float64(float32(value)) }
	default:
		return
	}
	for _, row := range g.Rows {
		for j, value := range row {
			row[j] = round(value)
		}
	}
}

// typicalGain is the power of two nearest to the mean magnitude of the gains, by which
// they can be scaled without rounding.
func (g *generator) typicalGain() float64 {
	sum := 0.0
	for _, row := range g.Rows {
		sum += floats.Norm(row, 1)
	}
	if sum == 0 {
		return 1
	}
	return math.Exp2(math.Round(math.Log2(sum / float64(len(g.Rows)*len(g.Names)))))
}
