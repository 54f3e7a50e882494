package limit

import (
	"slices"

	"github.com/tailopt/tailopt/server/internal/fault"
)

// Rota decides which owner takes the next turn: of those that wait, one with the
// fewest turns, and among these the one that has gone longest without beginning
// or ending one.
//
// A solve cannot be set aside once it runs. So that no owner waits for another's
// long solves, there are as many spare turns as ordinary ones, and only an owner
// with no turn at all may take one.
//
// A Rota is not safe for concurrent use.
type Rota struct {
	turns, ownerTurns int

	taken int
	held  map[string]int
	line  []string
}

// NewRota returns a rota of so many ordinary turns, of which one owner may hold
// ownerTurns.
func NewRota(turns, ownerTurns int) *Rota {
	return &Rota{turns: turns, ownerTurns: ownerTurns, held: map[string]int{}}
}

// Next returns which of the waiting owners may take a turn now, if any. Those
// that were not waiting at the last call join the line in the order given.
func (r *Rota) Next(waiting []string) (next string, ok bool) {
	r.lineUp(waiting)
	for _, owner := range r.line {
		if r.admits(owner) && (!ok || r.held[owner] < r.held[next]) {
			next, ok = owner, true
		}
	}
	return next, ok
}

// Take gives an owner a turn.
func (r *Rota) Take(owner string) {
	r.taken++
	r.held[owner]++
	r.sendBack(owner)
}

// Return takes back one of an owner's turns.
func (r *Rota) Return(owner string) {
	r.taken--
	subtract(r.held, owner, 1)
	r.sendBack(owner)
}

func (r *Rota) sendBack(owner string) {
	if place := slices.Index(r.line, owner); place >= 0 {
		r.line = append(slices.Delete(r.line, place, place+1), owner)
	}
}

func (r *Rota) admits(owner string) bool {
	if held := r.held[owner]; held > 0 {
		return held < r.ownerTurns && r.taken < r.turns
	}
	return r.taken-r.turns < r.turns
}

func (r *Rota) lineUp(waiting []string) {
	unplaced := make(map[string]bool, len(waiting))
	for _, owner := range waiting {
		unplaced[owner] = true
	}
	placed := r.line[:0]
	for _, owner := range slices.Concat(r.line, waiting) {
		if unplaced[owner] {
			placed, unplaced[owner] = append(placed, owner), false
		}
	}
	r.line = placed
}

// CheckQueue refuses an owner one more place in a queue of calls or jobs, given
// how many places each owner has. A full queue still admits an owner who has less
// than an even share of it, so that nobody can shut the others out.
func CheckQueue(things string, maxQueue int, places map[string]int, owner string) error {
	total := 0
	for _, count := range places {
		total += count
	}
	if own := places[owner]; total < maxQueue || own == 0 || own < maxQueue/len(places) {
		return nil
	}
	return fault.Exhausted("max_queue", "%d %s are waiting already, %d of them yours; try again later", total, things, places[owner])
}

// subtract lowers an owner's count, and forgets an owner who has none left.
func subtract[T int | int64](counts map[string]T, owner string, amount T) {
	if counts[owner] -= amount; counts[owner] == 0 {
		delete(counts, owner)
	}
}
