package scenario

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat/distuv"
)

// An option is a European call or put.
type option struct {
	call   bool
	strike float64
	months int

	value        float64 // today
	logMoneyness float64 // ln(spot/strike), today
	// At the horizon, the implied volatility times the root of the time left is
	// deviation × exp(common·z + own·ε), where z is shared by the options on one
	// underlying, and z and ε are standard normal.
	deviation, common, own float64
}

func (o *option) name() string {
	kind := "PUT"
	if o.call {
		kind = "CALL"
	}
	return fmt.Sprintf("%dM_%s_%g", o.months, kind, o.strike)
}

// price is the formula of Black and Scholes (1973) at a zero rate,
//
//	±(S·Φ(±d₁) − K·Φ(±d₂)),  d₁,₂ = ln(S/K)/v ± v/2,
//
// where v, the deviation, is the volatility times the root of the time left.
func (o *option) price(spot, logMoneyness, deviation float64) float64 {
	sign := -1.0
	if o.call {
		sign = 1
	}
	d1 := logMoneyness/deviation + deviation/2
	phi := func(d float64) float64 { return math.Erfc(-sign*d/math.Sqrt2) / 2 }
	return sign * (spot*phi(d1) - o.strike*phi(d1-deviation))
}

// A node is one point of a quadrature rule.
type node struct{ at, weight float64 }

func newOptionMarket(horizon float64) *optionMarket {
	m := &optionMarket{horizon: horizon}
	var at, weights [32]float64

	// The price is smooth in the clock's square root, which is below 3.2 but for 1e-14.
	quad.Legendre{}.FixedLocations(at[:], weights[:], 0, 3.2)
	law := distuv.Gamma{Alpha: clockShape, Beta: clockShape}
	for i, root := range at {
		m.clocks = append(m.clocks, node{horizon * root * root, weights[i] * 2 * root * law.Prob(root*root)})
	}

	const shocks = 10
	quad.Hermite{}.FixedLocations(at[:shocks], weights[:shocks], math.Inf(-1), math.Inf(1))
	for i := range shocks {
		m.shocks = append(m.shocks, node{math.Sqrt2 * at[i], weights[i] / math.SqrtPi})
	}
	return m
}

// newOption values an option at its expected price at the horizon. Given the clock
// and the whole shock to its volatility, the spot is lognormal, so that price is
// again Black and Scholes's (Romano and Touzi 1997); quadrature does the rest.
func (m *optionMarket) newOption(u *underlying, call bool, strike float64, months int) option {
	o := option{
		call: call, strike: strike, months: months,
		logMoneyness: math.Log(u.spot / strike),
		deviation:    u.volatility * math.Sqrt(float64(months)/12-m.horizon),
		common:       volatilityOfAll * math.Sqrt(m.horizon*3/float64(months)), // Long maturities move less.
		own:          volatilityOfOne * math.Sqrt(m.horizon),
	}
	whole := math.Hypot(o.common, o.own)
	rho := spotVolatility * o.common / whole
	for _, clock := range m.clocks {
		spotDeviation := u.volatility * math.Sqrt(clock.at)
		for _, shock := range m.shocks {
			logReturn := logMartingale(rho*spotDeviation, shock.at)
			deviation := math.Hypot(spotDeviation*math.Sqrt(1-rho*rho), o.deviation*math.Exp(whole*shock.at))
			o.value += clock.weight * shock.weight * o.price(u.spot*math.Exp(logReturn), o.logMoneyness+logReturn, deviation)
		}
	}
	return o
}
