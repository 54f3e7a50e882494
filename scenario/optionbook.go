package scenario

import (
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"
)

// OptionBook describes a dealer's book of European options, and the instruments
// with which to hedge it. Values are profits and losses over the horizon, from
// repricing by Black–Scholes at a zero interest rate.
//
// The first column, BOOK, is the whole book: for each underlying, six options,
// mostly sold, whose strikes and maturities are not listed. Fifteen columns follow
// for each underlying: its stock, and at three and six months three puts below the
// spot and four calls from it upward. No strike has both, so put–call parity makes
// no column redundant.
//
// Spots are martingales, with a common market factor and heavy tails. Implied
// volatilities rise as the spot falls, and each also moves a little on its own, so
// that no portfolio is free of risk. An option's initial value is its expected
// value at the horizon, so the model has a skew, and no arbitrage. The seed chooses
// spots, volatilities and the book too.
//
// A sample's means are not exactly zero, so at levels near 0.5, where the risk is
// little more than the mean loss, a hedge needs bounds on its positions.
type OptionBook struct {
	// Underlyings is the number of stocks, at most 1000. Zero means 8, which gives 121 columns.
	Underlyings int
	// HorizonDays is the number of trading days, at most 21. Zero means 10.
	HorizonDays int
	Seed        uint64
}

const (
	tradingDays   = 252
	bookOptions   = 6
	listedStrikes = 7

	marketShare     = 0.4  // of the variance of a spot, and of its volatility
	spotVolatility  = -0.5 // the correlation of the two
	volatilityOfAll = 0.6  // yearly, of the three-month implied volatilities together
	volatilityOfOne = 0.1  // yearly, of each implied volatility apart from the rest
	clockShape      = 4    // of the gamma clock; the spots' kurtosis is 3 + 3/shape
)

var (
	listedMonths = []int{3, 6}
	bookMonths   = []int{2, 4, 5, 7}
)

// Simulator returns the model's simulator, or an [InputError].
func (m OptionBook) Simulator() (*Simulator, error) {
	count, err := orDefault("underlying_count", m.Underlyings, 8, 1000)
	if err != nil {
		return nil, err
	}
	days, err := orDefault("horizon_days", m.HorizonDays, 10, 21)
	if err != nil {
		return nil, err
	}

	s := &Simulator{names: []string{"BOOK"}, initialValues: []float64{0}, seed: m.Seed}
	market := newOptionMarket(float64(days) / tradingDays)
	random := parameters(m.Seed)
	for i := range count {
		u := market.newUnderlying(random)
		stock := fmt.Sprintf("STOCK%d", i+1)
		s.names, s.initialValues = append(s.names, stock), append(s.initialValues, u.spot)
		for _, o := range u.listed {
			s.names, s.initialValues = append(s.names, stock+"_"+o.name()), append(s.initialValues, o.value)
		}
		for k, o := range u.book {
			s.initialValues[0] += u.held[k] * o.value
		}
		market.underlyings = append(market.underlyings, u)
	}
	s.draw = market.draw
	return s, nil
}

type optionMarket struct {
	horizon     float64 // in years
	underlyings []underlying
	// clocks and shocks are quadrature rules for the clock and for a standard normal.
	clocks, shocks []node
}

type underlying struct {
	spot, volatility float64
	listed, book     []option
	held             []float64 // of each option in the book
}

func (m *optionMarket) newUnderlying(random *rand.Rand) underlying {
	u := underlying{spot: math.Round(between(random, 50, 200)), volatility: between(random, 0.18, 0.4)}
	// strike lies the given number of standard deviations from the spot.
	strike := func(deviations float64, months int) float64 {
		return math.Round(u.spot * math.Exp(deviations*u.volatility*math.Sqrt(float64(months)/12)))
	}
	for _, months := range listedMonths {
		for k := range listedStrikes {
			step := k - listedStrikes/2
			u.listed = append(u.listed, m.newOption(&u, step >= 0, strike(0.5*float64(step), months), months))
		}
	}
	for k := range bookOptions {
		months := bookMonths[random.IntN(len(bookMonths))]
		u.book = append(u.book, m.newOption(&u, k%2 == 0, strike(between(random, -1.2, 1.2), months)+0.5, months))
		held := -100 * float64(2+random.IntN(9))
		if k == bookOptions-1 {
			held = -held
		}
		u.held = append(u.held, held)
	}
	return u
}

func (m *optionMarket) draw(row, _ []float64, random *rand.Rand) {
	// One random clock for all spots makes their tails heavy, and dependent
	// (Madan and Seneta 1990).
	clock := m.horizon * distuv.Gamma{Alpha: clockShape, Beta: clockShape, Src: random}.Rand()
	marketSpot, marketVolatility := random.NormFloat64(), random.NormFloat64()

	row[0] = 0
	column := 1
	for i := range m.underlyings {
		u := &m.underlyings[i]
		spotShock := correlated(random, marketSpot, math.Sqrt(marketShare))
		volatilityShock := spotVolatility*spotShock +
			math.Sqrt(1-spotVolatility*spotVolatility)*correlated(random, marketVolatility, math.Sqrt(marketShare))
		logReturn := logMartingale(u.volatility*math.Sqrt(clock), spotShock)
		spot := u.spot * math.Exp(logReturn)
		gain := func(o *option) float64 {
			shock := o.common*volatilityShock + o.own*random.NormFloat64()
			return o.price(spot, o.logMoneyness+logReturn, o.deviation*math.Exp(shock)) - o.value
		}

		row[column] = spot - u.spot
		for k := range u.listed {
			row[column+1+k] = gain(&u.listed[k])
		}
		column += 1 + len(u.listed)
		for k := range u.book {
			row[0] += u.held[k] * gain(&u.book[k])
		}
	}
}

// correlated draws a standard normal that has the given correlation with z.
func correlated(random *rand.Rand, z, correlation float64) float64 {
	return correlation*z + math.Sqrt(1-correlation*correlation)*random.NormFloat64()
}

// logMartingale returns the logarithm of a lognormal factor with mean one.
func logMartingale(deviation, z float64) float64 { return deviation * (z - deviation/2) }
