package mip

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/tailopt/tailopt/solver/internal/bound"
	"github.com/tailopt/tailopt/solver/internal/progress"
	"github.com/tailopt/tailopt/solver/internal/trace"
)

// node is a domain that has yet to be solved, with its parent's bound and solution.
type node struct {
	path  *path
	bound float64
	from  *start
	// move is how far its last decision moves that solution.
	move float64
}

// tree is a branch and bound. Every portfolio is in an open node, or no better than settled.
type tree struct {
	// Open nodes wait in best, by their bounds. While no portfolio is known, and when
	// memory is short, they wait in deep, where the last comes first.
	best    queue[node]
	deep    []node
	settled float64
	solved  int
	costs   pseudocosts

	// noExcess reports a node that had portfolios, none of them with a ratio.
	noExcess bool
	// asymptote is the best ray along which a ratio approaches a limit, if any.
	asymptote *bound.Ray
}

func (t *tree) open() int { return t.best.Len() + len(t.deep) }

func (t *tree) lowerBound() float64 {
	least := min(t.settled, t.best.least())
	for _, n := range t.deep {
		least = min(least, n.bound)
	}
	return least
}

func (t *tree) pop() (n node) {
	if last := len(t.deep) - 1; last >= 0 {
		n, t.deep = t.deep[last], t.deep[:last]
		return n
	}
	return t.best.pop()
}

// push opens a node.
func (s *search) push(n node) {
	if t := &s.tree; s.bounds.Best == nil || t.best.Len() > treeBytes/s.nodeBytes() {
		t.deep = append(t.deep, n)
	} else {
		t.best.push(n, n.bound)
	}
}

func (s *search) nodeBytes() int {
	bytes := 256 + 8*len(s.model.Lower)
	if s.linear != nil {
		bytes += s.linear.Bytes()
	}
	return bytes
}

// cutoff returns the value that a node must beat.
func (s *search) cutoff() float64 {
	if ray := s.tree.asymptote; ray != nil {
		return min(s.bounds.Upper, 1/ray.Limit)
	}
	return s.bounds.Upper
}

// settles reports whether a bound leaves nothing worth finding below a cutoff.
func (s *search) settles(lower, cutoff float64) bool {
	return lower >= cutoff || s.bounds.Within(lower, cutoff, s.bounds.Gap)
}

// branch solves one round of nodes.
func (s *search) branch(ctx context.Context) (stop error) {
	trace.Mark(ctx, trace.Branching)
	t, cutoff := &s.tree, s.cutoff()
	var nodes []node
	for t.open() > 0 && len(nodes) < min(1+t.solved/4, s.roundSize()) && stop == nil {
		if n := t.pop(); s.settles(n.bound, cutoff) {
			t.settled = min(t.settled, n.bound)
		} else if stop = s.Meter.Proceed(ctx, progress.Branching); stop == nil {
			nodes = append(nodes, n)
		} else {
			s.push(n)
		}
	}
	visits := make([]visit, len(nodes))
	s.each(len(nodes), func(w *worker, k int) { visits[k] = w.visit(ctx, nodes[k], cutoff) })
	for k, v := range slices.Backward(visits) {
		if err := s.record(ctx, nodes[k], v); err != nil {
			s.push(nodes[k])
			stop = err
		}
	}
	if lower := t.lowerBound(); lower < math.Inf(1) || s.bounds.Best != nil {
		s.bounds.Raise(min(lower, s.bounds.Upper))
	}
	return stop
}

// visit is what has been learnt of a node.
type visit struct {
	relaxation
	domain *domain
	// children cover the node. Without them it is settled at its bound.
	children []node
	// found holds positions that meet every limit and beat the cutoff, or nil.
	found []float64
}

// visit solves a node. What the simplex method leaves in doubt, the continuous solver decides.
func (w *worker) visit(ctx context.Context, n node, cutoff float64) (v visit) {
	if v.domain = w.whole.after(n.path); v.domain == nil {
		v.bound = math.Inf(1)
		return v
	}
	for v.relaxation = w.relax(ctx, v.domain.lower, v.domain.upper, *n.from, cutoff); ; {
		v.bound = max(v.bound, n.bound)
		if w.settles(v.bound, cutoff) || failure(v.outcome) != nil {
			return v
		}
		if v.children = w.divide(v.domain, n.path, v.relaxation); v.children != nil {
			return v
		}
		if v.positions != nil {
			if positions, value := w.measure(v.relaxation); value < cutoff {
				v.found, cutoff = positions, value
			}
		}
		if v.final || w.settles(v.bound, cutoff) {
			return v
		}
		v.relaxation = w.relaxFinally(ctx, v.domain.lower, v.domain.upper, *n.from, cutoff)
	}
}

// measure returns a solution that keeps to the rules, in exact lots if that meets the
// limits, with its value on all scenarios.
func (w *worker) measure(r relaxation) (positions []float64, value float64) {
	positions = rounded(w.model, r.positions)
	if value = w.own.Value(w.own.Evaluate(positions)); math.IsInf(value, 1) && r.final {
		return r.positions, r.value
	}
	return positions, value
}

// divide returns the children of a solved node, or nil if it has nothing to branch on.
//
// To give a position a place in a count changes no bound. The solution then stands, and
// that side is divided again without a solve.
func (w *worker) divide(d *domain, p *path, r relaxation) (children []node) {
	from := new(r.start)
	if r.positions == nil {
		var direction []float64
		if ray := bound.AsRay(r.outcome); ray != nil {
			direction = ray.Direction
		}
		if b, ok := d.branchAlong(direction); ok && r.final {
			return []node{{p.then(b.sides[0]), r.bound, from, 0}, {p.then(b.sides[1]), r.bound, from, 0}}
		}
		return nil
	}
	for {
		b, ok := w.tree.costs.choose(d.branches(r.positions))
		if !ok {
			return nil
		}
		if b.sides[1].counts {
			children, p = append(children, node{p.then(b.sides[0]), r.bound, from, b.moves[0]}), p.then(b.sides[1])
			if d = d.after(&path{decision: b.sides[1]}); d == nil {
				return children
			} else if !d.contains(r.positions) {
				return append(children, node{p, r.bound, from, 0})
			}
			continue
		}
		if math.Abs(b.moves[0]) < math.Abs(b.moves[1]) { // the nearer side comes last, and so is taken first
			slices.Reverse(b.sides[:])
			slices.Reverse(b.moves[:])
		}
		return append(children, node{p.then(b.sides[0]), r.bound, from, b.moves[0]}, node{p.then(b.sides[1]), r.bound, from, b.moves[1]})
	}
}

// record takes a visit into the tree. With an error, the node is still open.
func (s *search) record(ctx context.Context, n node, v visit) error {
	if err := failure(v.outcome); err != nil {
		return err
	}
	if v.found != nil {
		s.adopt(v.found)
	}
	t := &s.tree
	if ray := bound.AsRay(v.outcome); ray != nil && v.children == nil && !s.settles(v.bound, s.cutoff()) {
		if err := s.follow(ctx, v.domain, ray); errors.Is(err, bound.ErrInfeasible) {
			v.bound = math.Inf(1)
		} else if err != nil && !errors.Is(err, bound.ErrImprecise) {
			return err
		}
	}
	if t.solved++; s.Meter.Phase == progress.Branching {
		s.Meter.Nodes++
	}
	if n.move != 0 {
		t.costs.learn(n.path.column, n.move, min(v.bound, s.cutoff())-n.bound)
	}
	if t.noExcess = t.noExcess || errors.Is(v.outcome, bound.ErrNoExcess); v.children == nil {
		t.settled = min(t.settled, v.bound)
	}
	for _, child := range v.children {
		s.push(child)
	}
	return nil
}

// follow takes a ray of a domain in which no count can be broken. Far enough along it
// every lot and least size can be met, so it is a ray of the model if any portfolio of
// the domain keeps to the rules. It is returned, unless it only approaches a ratio.
func (s *search) follow(ctx context.Context, d *domain, ray *bound.Ray) error {
	within := s.model.Clone()
	within.Lower, within.Upper = d.lower, d.upper
	quiet := Solver{Continuous: s.Continuous, Meter: new(progress.Meter)}
	if err := bound.Solver(quiet.close).Feasible(ctx, within); err != nil {
		return err
	}
	if ray.Limit == 0 || math.IsInf(ray.Limit, 1) {
		return ray
	}
	if 1/ray.Limit < s.cutoff() {
		s.tree.asymptote = ray
	}
	return nil
}

// verdict returns the outcome of a search whose tree has no open node.
func (s *search) verdict() error {
	switch t := &s.tree; {
	case t.asymptote != nil && s.settles(t.settled, 1/t.asymptote.Limit):
		return t.asymptote
	case t.settled < math.Inf(1) || s.bounds.Best != nil:
		return bound.ErrImprecise
	case t.noExcess:
		return bound.ErrNoExcess
	}
	return bound.ErrInfeasible
}
