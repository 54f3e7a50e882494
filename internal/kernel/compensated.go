package kernel

import "math"

// Compensated is a sum that keeps what rounding has taken from it, so that its result
// is as if computed in twice the precision (Ogita, Rump and Oishi 2005, algorithm Dot2).
type Compensated struct{ Sum, lost float64 }

// Plus adds a·b. The conversion keeps the compiler from fusing the product.
func (c Compensated) Plus(a, b float64) Compensated {
	product := float64(a * b)
	c.lost += math.FMA(a, b, -product)
	return c.add(product)
}

func (c Compensated) add(term float64) Compensated {
	sum := c.Sum + term
	part := sum - c.Sum
	return Compensated{sum, c.lost + ((c.Sum - (sum - part)) + (term - part))}
}

// Rounded returns the result.
func (c Compensated) Rounded() float64 { return c.Sum + c.lost }

// maxLanes is the most values in a vector of any set.
const maxLanes = 8

// CompensatedMulVec sets dst[i] to the Compensated sum of start and, over len(x)
// columns, (a[i·stride + j] + offsets[j])·x[j], on the calling goroutine.
func CompensatedMulVec[T Value](dst []float64, a []T, stride int, x, offsets []float64, start float64) {
	require(len(offsets) >= len(x))
	requireRows(a, stride, nil, len(dst), len(x))
	loops[T]().compensatedMulVec(dst, a, stride, x, offsets, start)
}

func (s *rowLoops[T]) compensatedMulVec(dst []float64, a []T, stride int, x, offsets []float64, start float64) {
	lanes := make([]float64, 2*maxLanes)
	for i := range dst {
		count := s.dot2(lanes, a[i*stride:], x, offsets)
		total := Compensated{Sum: start}
		for lane, sum := range lanes[:count] {
			total.lost += lanes[count+lane]
			total = total.add(sum)
		}
		dst[i] = total.Rounded()
	}
}

func dot2Go[T Value](lanes []float64, a []T, x, offsets []float64) int {
	var total Compensated
	for j, v := range a[:len(x)] {
		total = total.Plus(float64(v)+offsets[j], x[j])
	}
	lanes[0], lanes[1] = total.Sum, total.lost
	return 1
}
