package riskcore

import (
	"math/bits"
	"slices"
)

// An atom is a loss with positive weight.
type atom struct{ loss, weight float64 }

// mass sums the weights pairwise, which keeps the rounding error near one unit
// in the last place at any length.
func mass(atoms []atom) (sum float64) {
	if half := len(atoms) / 2; half > 64 {
		return mass(atoms[:half]) + mass(atoms[half:])
	}
	for _, a := range atoms {
		sum += a.weight
	}
	return sum
}

func negate(atoms []atom) {
	for i := range atoms {
		atoms[i].loss = -atoms[i].loss
	}
}

func sortDescending(atoms []atom) {
	slices.SortFunc(atoms, func(a, b atom) int { return one(a.loss < b.loss) - one(a.loss > b.loss) })
}

// threshold returns the least loss that has at most the weight tail strictly
// above it. It reorders the atoms, of which there must be some.
//
// This is weighted quickselect. An input that defeats the pivots has what is
// left of it sorted, so there is no quadratic case.
func threshold(atoms []atom, tail float64) float64 {
	for rounds := 2*bits.Len(uint(len(atoms))) + 4; ; rounds-- {
		if rounds <= 0 {
			sortDescending(atoms)
			for _, a := range atoms {
				if tail -= a.weight; tail < 0 {
					return a.loss
				}
			}
			return atoms[len(atoms)-1].loss
		}
		pivot := medianOfThree(atoms)
		above := moveAbove(atoms, pivot)
		if m := mass(atoms[:above]); above > 0 && m > tail {
			atoms = atoms[:above]
			continue
		}
		notBelow := above + moveEqual(atoms[above:], pivot)
		m := mass(atoms[:notBelow])
		if m > tail || notBelow == len(atoms) || notBelow == above {
			return pivot
		}
		tail -= m
		atoms = atoms[notBelow:]
	}
}

func medianOfThree(atoms []atom) float64 {
	n := len(atoms)
	a, b, c := atoms[n/4].loss, atoms[n/2].loss, atoms[3*n/4].loss
	return max(min(a, b), min(max(a, b), c))
}

// moveAbove brings the losses above the pivot to the front and counts them. It
// swaps at every step, as a branch here would be mispredicted half the time.
func moveAbove(atoms []atom, pivot float64) (count int) {
	for i, a := range atoms {
		atoms[i], atoms[count] = atoms[count], a
		count += one(a.loss > pivot)
	}
	return count
}

// moveEqual brings the losses equal to the pivot to the front and counts them.
func moveEqual(atoms []atom, pivot float64) (count int) {
	for i, a := range atoms {
		if a.loss == pivot {
			atoms[i], atoms[count] = atoms[count], a
			count++
		}
	}
	return count
}

// one compiles to a flag read, not a branch.
func one(condition bool) int {
	if condition {
		return 1
	}
	return 0
}
