package riskcore

import "math"

// A bracket is an interval of losses that is expected to hold a statistic.
type bracket struct{ low, high float64 }

func everything() bracket { return bracket{math.Inf(-1), math.Inf(1)} }

// locate finds a statistic, such as a quantile or an expectile, that does not
// change when the losses wholly above it, or wholly below it, are replaced by
// their mean. It returns the statistic and atoms that have the same mean and the
// same E[(L − statistic)⁺] as the losses.
//
// A sample brackets the statistic, one pass condenses what lies outside the
// bracket, and exact finishes on the few atoms that remain (the idea of Floyd
// and Rivest's selection). An answer inside the bracket is the true one. A miss
// opens that side of the bracket, so at most three passes are made.
func locate(losses, weights []float64, guess func(sample) bracket, exact func([]atom) float64) (float64, []atom) {
	if !usable(losses, weights) {
		return math.NaN(), nil
	}
	b := everything()
	if len(losses) > shortVector {
		if s := draw(losses, weights); len(s.atoms) > 0 {
			b = guess(s)
		}
	}
	for {
		atoms := b.condense(losses, weights)
		if len(atoms) == 0 {
			return math.NaN(), nil
		}
		switch statistic := exact(atoms); {
		case statistic < b.low:
			b.low = math.Inf(-1)
		case statistic > b.high:
			b.high = math.Inf(1)
		default:
			return statistic, atoms
		}
	}
}

// condense returns the losses strictly inside the bracket as they are, and one
// atom each for those below it, at its ends and above it. It returns none if a
// loss is NaN.
func (b bracket) condense(losses, weights []float64) []atom {
	tallies := inBlocks(losses, weights, b.tally)
	var below, above side
	var atLow, atHigh float64
	count := 4
	for _, t := range tallies {
		below = side{below.mass + t.below.mass, below.reach + t.below.reach}
		above = side{above.mass + t.above.mass, above.reach + t.above.reach}
		atLow += t.atLow
		atHigh += t.atHigh
		count += len(t.inside)
		if t.invalid {
			return nil
		}
	}
	atoms := make([]atom, 0, count)
	for _, t := range tallies {
		atoms = append(atoms, t.inside...)
	}
	// Rounding must not move a mean onto the end of the bracket, where it would
	// pass for a loss inside.
	for _, a := range []atom{
		{min(b.low-below.reach/below.mass, math.Nextafter(b.low, math.Inf(-1))), below.mass},
		{b.low, atLow},
		{b.high, atHigh},
		{max(b.high+above.reach/above.mass, math.Nextafter(b.high, math.Inf(1))), above.mass},
	} {
		if a.weight > 0 {
			atoms = append(atoms, a)
		}
	}
	return atoms
}

// A side holds the weight of the losses beyond one end of a bracket, and their
// weighted distance from that end.
type side struct{ mass, reach float64 }

// A tally sorts one block of losses about a bracket. Ties at the ends are only
// weighed, since a book of options or loans has most of its losses on one value.
type tally struct {
	below, above  side
	atLow, atHigh float64
	inside        []atom
	invalid       bool
}

// stretch is the number of rows that one byte can index.
const stretch = 256

func (b bracket) tally(losses, weights []float64) (t tally) {
	var rows [stretch]uint8
	var room [blockSize / 8]atom // enough, in a tail, to allocate only once
	inside := room[:0]
	for from := 0; from < len(losses); from += stretch {
		to := min(from+stretch, len(losses))
		var below, above side
		var count int
		if weights == nil {
			below, above, count = b.sift(&rows, losses[from:to])
		} else {
			below, above, count = b.siftWeighted(&rows, losses[from:to], weights[from:to])
		}
		t.below = side{t.below.mass + below.mass, t.below.reach + below.reach}
		t.above = side{t.above.mass + above.mass, t.above.reach + above.reach}
		var atLow, atHigh float64
		for _, row := range rows[:count] {
			switch a := (atom{losses[from+int(row)], weightAt(weights, from+int(row))}); {
			case a.loss == b.low:
				atLow += a.weight
			case a.loss == b.high:
				atHigh += a.weight
			case math.IsNaN(a.loss):
				t.invalid = true
			case a.weight > 0:
				inside = append(inside, a)
			}
		}
		t.atLow += atLow
		t.atHigh += atHigh
	}
	t.inside = append(t.inside, inside...)
	return t
}

// sift sums the losses outside the bracket and lists the rows of the others. It
// has no branch on the data, so the median costs what a far tail does.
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
