package riskcore

import "math"

// skim sums the losses below low and lists the rows of the others. It is kept
// out of line so that its loop has the registers to itself.
//
//go:noinline
func skim(rows *[stretch]uint8, low float64, losses []float64) (below side, count int) {
	for i, loss := range losses {
		if loss < low {
			below.reach += low - loss
			continue
		}
		rows[uint8(count)] = uint8(i)
		count++
	}
	below.mass = float64(len(losses) - count)
	return below, count
}

//go:noinline
func skimWeighted(rows *[stretch]uint8, low float64, losses, weights []float64) (below side, count int) {
	weights = weights[:len(losses)]
	for i, loss := range losses {
		if loss < low {
			below.mass += weights[i]
			below.reach += weights[i] * (low - loss)
			continue
		}
		rows[uint8(count)] = uint8(i)
		count++
	}
	return below, count
}

// sift sums the losses outside the bracket and lists the rows of the others. It
// has no branch on the data, which suits a bracket near the median.
func (b bracket) sift(rows *[stretch]uint8, losses []float64) (below, above side, count int) {
	var under, over int
	for i, loss := range losses {
		isUnder, isOver := one(b.low > loss), one(loss > b.high)
		below.reach += keep(b.low-loss, isUnder)
		above.reach += keep(loss-b.high, isOver)
		rows[uint8(i-under-over)] = uint8(i)
		under += isUnder
		over += isOver
	}
	below.mass, above.mass = float64(under), float64(over)
	return below, above, len(losses) - under - over
}

func (b bracket) siftWeighted(rows *[stretch]uint8, losses, weights []float64) (below, above side, count int) {
	weights = weights[:len(losses)]
	for i, loss := range losses {
		w := weights[i]
		isUnder, isOver := one(b.low > loss), one(loss > b.high)
		below.mass += keep(w, isUnder)
		below.reach += keep(w*(b.low-loss), isUnder)
		above.mass += keep(w, isOver)
		above.reach += keep(w*(loss-b.high), isOver)
		rows[uint8(count)] = uint8(i)
		count += 1 - isUnder - isOver
	}
	return below, above, count
}

// keep returns x if flag is one and zero if it is zero, even for infinite x.
func keep(x float64, flag int) float64 {
	return math.Float64frombits(math.Float64bits(x) & uint64(-flag))
}
