package mip

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/progress"
)

// diveShare is the share of the broken rules that one step of a careful dive mends.
const diveShare = 0.2

// dive looks for a portfolio in a domain, from its relaxation. Each step eliminates a
// share of the surplus names, or rounds a share of the positions: those that the
// quadratic model prices lowest. Then it solves again.
func (s *search) dive(ctx context.Context, d *domain, r relaxation, share float64) error {
	w := s.hire()
	defer s.dismiss(w)
	for r.positions != nil {
		attempts := s.attempts(d, r, share)
		if attempts == nil {
			s.adopt(rounded(s.model, r.positions))
			return nil
		}
		from := r.start
		for _, attempt := range attempts {
			next := d.after(attempt)
			if r.positions = nil; next == nil {
				continue
			}
			if err := s.Meter.Proceed(ctx, progress.Branching); err != nil {
				return err
			}
			if r = w.relax(ctx, next.lower, next.upper, from, math.Inf(1)); failure(r.outcome) != nil {
				return r.outcome
			} else if r.positions != nil {
				d = next
				break
			}
		}
	}
	return nil
}

// attempts returns the steps that a dive may take, the boldest first, or nil if the
// solution keeps to the rules. The later ones repair what the earlier would make infeasible.
func (s *search) attempts(d *domain, r relaxation, share float64) []*path {
	type option struct {
		cost      float64
		first, or decision
	}
	branches := slices.Collect(d.branches(r.positions))
	if branches == nil {
		return nil
	}
	m, q := s.model, s.curvature.at(r, d.lower, d.upper)
	options, surplus := make([]option, len(branches)), 0
	for k, b := range branches {
		j := b.sides[0].column
		if options[k] = (option{q.cost(j, b.moves[0]), b.sides[0], b.sides[1]}); b.sides[1].counts {
			continue
		}
		surplus++
		lower, upper := piece(m, j, b.sides[0].upper)
		options[k].first = between(j, lower, upper)
		lower, upper = piece(m, j, b.sides[1].lower)
		if options[k].or = between(j, lower, upper); q.cost(j, b.moves[1]) < options[k].cost {
			options[k] = option{q.cost(j, b.moves[1]), options[k].or, options[k].first}
		}
	}
	excess := 0
	for _, c := range m.Rules.Counts {
		excess = max(excess, m.Counted(c, r.positions)-c.Most)
	}
	slices.SortStableFunc(options, func(a, b option) int { return cmp.Compare(a.cost, b.cost) })

	var batch *path
	for _, o := range options[:min(max(int(share*float64(max(surplus, excess))), 1), len(options))] {
		batch = batch.then(o.first)
	}
	// What the solution does without stays out, or each step would bring in new names.
	closed := batch
	for _, j := range m.Traded {
		for _, of := range model.Subjects {
			if x := r.positions[j]; x == m.Centre(of, j) && m.Rules.Switches(of, j) && d.undecided(of, j) {
				closed = closed.then(between(j, x, x))
			}
		}
	}
	attempts := []*path{closed, batch, {decision: options[0].first}, {decision: options[0].or}}
	if batch.before == nil {
		attempts[2] = batch
	}
	return slices.Compact(attempts)
}
