package mip

import (
	"cmp"
	"context"
	"encoding/binary"
	"hash/fnv"
	"math"
	"slices"

	"github.com/tailopt/tailopt/solver/internal/bound"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/progress"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

// A solved choice proposes its mostMoves best neighbours, from among those that begin with
// its mostShifts cheapest shifts. A walk remembers mostTrials, and a round solves roundTrials.
const mostMoves, mostShifts, mostTrials, roundTrials = 32, 64, 1024, 4

// exchange is a local search over discrete choices. It solves them in the order of their
// forecast values, each once, and each proposes its neighbours: a name added, dropped or
// swapped, or a lot moved. So it descends while it can, and climbs out of a local optimum
// by the lowest way.
type exchange struct {
	// walks take turns. One starts from each portfolio that is found elsewhere, and one
	// from today's holdings, which makes it a greedy addition.
	walks [2]queue[start]
	tried map[uint64]bool
	// stale counts the choices solved since the best portfolio last changed.
	stale int
}

func (e *exchange) open() bool { return e.walks[0].Len()+e.walks[1].Len() > 0 }

// trial is a choice to solve, and what came of it.
type trial struct {
	walk         int
	from         start
	lower, upper []float64

	relaxation
	found      []float64
	neighbours []neighbour
}

type neighbour struct {
	start
	forecast float64
}

// next returns the best choice of a walk that has not been tried.
func (e *exchange) next(m *model.Model, walk int) (t trial, ok bool) {
	for e.walks[walk].Len() > 0 {
		t = trial{walk: walk, from: e.walks[walk].pop()}
		t.lower, t.upper = pieces(m, t.from.positions)
		if key := fingerprint(t.lower, t.upper); !e.tried[key] {
			e.tried[key] = true
			return t, true
		}
	}
	return t, false
}

func fingerprint(vectors ...[]float64) uint64 {
	hash := fnv.New64a()
	for _, x := range vectors {
		_ = binary.Write(hash, binary.LittleEndian, x) // a hash takes any bytes
	}
	return hash.Sum64()
}

// improve solves one round of choices.
func (s *search) improve(ctx context.Context) (stop error) {
	e, cutoff := &s.exchange, s.bounds.Upper
	var trials []trial
	for turn := 0; len(trials) < roundTrials && e.open() && stop == nil; turn++ {
		if t, ok := e.next(s.model, turn%len(e.walks)); ok {
			if stop = s.Meter.Proceed(ctx, progress.Branching); stop == nil {
				trials = append(trials, t)
			}
		}
	}
	s.each(len(trials), func(w *worker, k int) { w.try(ctx, &trials[k], cutoff) })
	for _, t := range trials {
		if e.stale++; t.found != nil {
			s.offer(t.found)
		}
		stop = cmp.Or(stop, failure(t.outcome))
		walk := &e.walks[t.walk]
		for _, n := range t.neighbours {
			walk.push(n.start, n.forecast)
		}
		if walk.Len() > 2*mostTrials {
			walk.keep(mostTrials)
		}
	}
	return stop
}

func (w *worker) try(ctx context.Context, t *trial, cutoff float64) {
	t.relaxation = w.relax(ctx, t.lower, t.upper, t.from, math.Inf(1))
	if t.positions == nil {
		return
	}
	if t.value < cutoff && !w.bounds.Within(t.value, cutoff, bound.Gap{Relative: tolerance.Tie}) {
		t.found = t.positions
		if !t.final && w.linear.ratio != nil { // one step of Dinkelbach's is not the choice's optimum
			if r := w.relaxFinally(ctx, t.lower, t.upper, t.start, math.Inf(1)); r.positions != nil {
				t.found = r.positions
			}
		}
	}
	t.neighbours = w.neighbours(t.relaxation)
}

// move is one shift or two, with its forecast cost.
type move struct {
	cost   float64
	shifts []shift
}

// neighbourhood finds the best moves from a solution that keeps to the rules.
type neighbourhood struct {
	*quadratic
	model *model.Model
	// lower and upper bound the solution's own choice, and room has what each count has left.
	lower, upper []float64
	room         []int
	best         []move
}

func (s *search) neighbours(r relaxation) (neighbours []neighbour) {
	m := s.model
	n := &neighbourhood{model: m}
	n.lower, n.upper = pieces(m, r.positions)
	n.quadratic = s.curvature.at(r, n.lower, n.upper)
	for _, c := range m.Rules.Counts {
		n.room = append(n.room, c.Most-m.Counted(c, r.positions))
	}
	n.pairWith(move{}, n.gradient, n.stiffness)
	for _, first := range n.firstMoves() {
		n.consider(first.cost, first.shifts...)
		s := first.shifts[0]
		mixed, stiffness := n.coupling(s.column)
		n.pairWith(first, vector.Plus(n.gradient, s.to-r.positions[s.column], mixed), stiffness)
	}
	perCost := 1.0
	if ratio, ok := m.Objective.(model.Ratio); ok {
		excess, _ := ratio.Excess.At(m.Unmeasured(r.positions))
		perCost /= excess
	}
	for _, best := range n.best {
		positions := n.after(best.shifts...)
		for _, j := range n.free {
			if !slices.ContainsFunc(best.shifts, func(s shift) bool { return s.column == j }) {
				positions[j] = n.inside(j, positions[j])
			}
		}
		neighbours = append(neighbours, neighbour{start{positions: positions, others: r.others}, r.value + perCost*best.cost})
	}
	return neighbours
}

// inside returns a forecast of a free position, kept to its present choice.
func (n *neighbourhood) inside(j int, x float64) float64 {
	if x = min(max(x, n.lower[j]), n.upper[j]); x == 0 || x == n.model.Current[j] || math.IsNaN(x) {
		return n.positions[j]
	}
	return x
}

// firstMoves returns the cheapest ways to close a position, undo a trade or move one lot.
func (n *neighbourhood) firstMoves() (moves []move) {
	m := n.model
	for _, j := range m.Traded {
		x, targets := n.positions[j], make([]float64, 0, 4)
		for _, of := range model.Subjects {
			if centre := m.Centre(of, j); x != centre && m.Rules.Switches(of, j) && m.Allows(j, centre) {
				targets = append(targets, centre)
			}
		}
		if m.Rules.Lots[j] > 0 {
			targets = append(targets, past(m, j, x, -1), past(m, j, x, 1))
		}
		for k, to := range targets {
			if m.Lower[j] <= to && to <= m.Upper[j] && !slices.Contains(targets[:k], to) {
				moves = append(moves, move{n.cost(j, to-x), []shift{{j, to}}})
			}
		}
	}
	slices.SortStableFunc(moves, func(a, b move) int { return cmp.Compare(a.cost, b.cost) })
	return moves[:min(len(moves), mostShifts)]
}

// pairWith considers, after a first move that may be empty, the best shift of each
// position that is not free, given its derivatives then.
func (n *neighbourhood) pairWith(first move, gradient, stiffness []float64) {
	m := n.model
	for _, j := range m.Traded {
		x, step := n.positions[j], -gradient[j]/stiffness[j]
		if n.place[j] >= 0 || !n.wants(first.cost+step*gradient[j]/2) || len(first.shifts) > 0 && first.shifts[0].column == j {
			continue
		}
		ideal := min(max(x+step, m.Lower[j]), m.Upper[j])
		if ideal == x {
			continue
		}
		to := m.NextAllowed(j, ideal, math.Copysign(1, step))
		if short := m.NextAllowed(j, ideal, -math.Copysign(1, step)); short != x && (math.Abs(short-ideal) < math.Abs(to-ideal) || to < m.Lower[j] || to > m.Upper[j]) {
			to = short
		}
		if (to < n.lower[j] || to > n.upper[j]) && m.Lower[j] <= to && to <= m.Upper[j] {
			n.consider(first.cost+(to-x)*(gradient[j]+stiffness[j]*(to-x)/2), append([]shift{{j, to}}, first.shifts...)...)
		}
	}
}

// wants reports whether a move of some cost would be among the best.
func (n *neighbourhood) wants(cost float64) bool {
	return cost < math.Inf(1) && (len(n.best) < mostMoves || cost < n.best[mostMoves-1].cost)
}

// consider keeps a move if it is among the best, and within the counts.
func (n *neighbourhood) consider(cost float64, shifts ...shift) {
	if !n.wants(cost) {
		return
	}
	for k, c := range n.model.Rules.Counts {
		room := n.room[k]
		for _, s := range shifts {
			if centre := n.model.Centre(c.Of, s.column); s.to == centre && c.Covers(s.column) {
				room++
			} else if n.positions[s.column] == centre && c.Covers(s.column) {
				room--
			}
		}
		if room < 0 {
			return
		}
	}
	at, _ := slices.BinarySearchFunc(n.best, cost, func(m move, cost float64) int { return cmp.Compare(m.cost, cost) })
	n.best = slices.Insert(n.best, at, move{cost, slices.Clone(shifts)})[:min(len(n.best)+1, mostMoves)]
}
