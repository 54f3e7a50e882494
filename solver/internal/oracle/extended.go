package oracle

import "math"

// extended is the unevaluated sum of two doubles, good to about 32 digits (Dekker
// 1971). Positions of 1e13 that cancel to a loss of 1 still leave it 19.
type extended struct{ high, low float64 }

// twoSum is a + b exactly.
func twoSum(a, b float64) extended {
	sum := a + b
	share := sum - a
	return extended{sum, (a - (sum - share)) + (b - share)}
}

func (a extended) float() float64 { return a.high + a.low }

// plusProduct is a + xy, as in Dot2 of Ogita, Rump and Oishi (2005).
func (a extended) plusProduct(x, y float64) extended {
	product := float64(x * y) // the conversion forbids fusing it with the sum
	sum := twoSum(a.high, product)
	return extended{sum.high, a.low + (sum.low + math.FMA(x, y, -product))}
}

// plus is a + k × b.
func (a extended) plus(k float64, b extended) extended {
	a = a.plusProduct(k, b.high)
	return twoSum(a.high, a.low+k*b.low)
}

func (a extended) over(b extended) extended {
	quotient := a.float() / b.float()
	return twoSum(quotient, a.plus(-quotient, b).float()/b.float())
}

func dot(a, b []float64) (sum extended) {
	for i, value := range a {
		sum = sum.plusProduct(value, b[i])
	}
	return sum
}

func dotExtended(a []extended, b []float64) (sum extended) {
	for i, value := range a {
		sum = sum.plus(b[i], value)
	}
	return sum
}

func total(values []float64) (sum extended) {
	for _, value := range values {
		sum = sum.plusProduct(value, 1)
	}
	return sum
}
