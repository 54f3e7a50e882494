package riskcore

import (
	"math"
	"sync"
)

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
	} else if atoms := finiteAtoms(losses, weights); len(atoms) > 0 {
		return exact(atoms), atoms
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

// shortRooms hold the atoms of short vectors, of which a small solve has dozens.
var shortRooms = sync.Pool{New: func() any { return new([shortVector]atom) }}

// recycle takes back atoms that are no longer wanted.
func recycle(atoms []atom) {
	if cap(atoms) == shortVector {
		shortRooms.Put((*[shortVector]atom)(atoms[:shortVector]))
	}
}

// recycled returns a statistic without its atoms.
func recycled(statistic float64, atoms []atom) float64 {
	recycle(atoms)
	return statistic
}

// finiteAtoms returns the losses that have a weight, or none unless all are finite.
func finiteAtoms(losses, weights []float64) []atom {
	atoms := shortRooms.Get().(*[shortVector]atom)[:0]
	for i, loss := range losses {
		if !(math.Abs(loss) <= math.MaxFloat64) {
			return nil
		}
		if weight := weightAt(weights, i); weight > 0 {
			atoms = append(atoms, atom{loss, weight})
		}
	}
	return atoms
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
		below, above = below.plus(t.below), above.plus(t.above)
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

func (s side) plus(t side) side { return side{s.mass + t.mass, s.reach + t.reach} }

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
	inTail := true
	for from := 0; from < len(losses); from += stretch {
		l, w := losses[from:min(from+stretch, len(losses))], weights
		if w != nil {
			w = w[from : from+len(l)]
		}
		var below, above side
		var count int
		switch {
		case inTail && w == nil:
			below, count = skim(&rows, b.low, l)
		case inTail:
			below, count = skimWeighted(&rows, b.low, l, w)
		case w == nil:
			below, above, count = b.sift(&rows, l)
		default:
			below, above, count = b.siftWeighted(&rows, l, w)
		}
		// Rows that skim lists cost a mispredicted branch each, so it pays only
		// while they are few. Look again now and then, as losses may be sorted.
		inTail = inTail && count < stretch/3 || from/stretch%16 == 15

		var atLow, atHigh float64
		for _, row := range rows[:count] {
			switch a := (atom{l[row], weightAt(w, int(row))}); {
			case a.loss > b.high:
				above = above.plus(side{a.weight, a.weight * (a.loss - b.high)})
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
		t.below, t.above = t.below.plus(below), t.above.plus(above)
		t.atLow += atLow
		t.atHigh += atHigh
	}
	t.inside = append(t.inside, inside...)
	return t
}
