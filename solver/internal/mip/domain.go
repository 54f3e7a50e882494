package mip

import (
	"iter"
	"math"
	"slices"

	"github.com/tailopt/tailopt/solver/internal/model"
)

// decision is one side of a branch: new bounds on a position, or else that it takes a
// place in the counts of a subject, whatever its size.
type decision struct {
	column       int
	lower, upper float64
	counts       bool
	of           model.Subject
}

func between(j int, lower, upper float64) decision {
	return decision{column: j, lower: lower, upper: upper}
}

func counted(j int, of model.Subject) decision {
	return decision{column: j, lower: math.Inf(-1), upper: math.Inf(1), counts: true, of: of}
}

// path is a list of decisions, the last first. Paths share their beginnings.
type path struct {
	decision
	before *path
}

func (p *path) then(d decision) *path { return &path{d, p} }

// domain is the set of positions that some decisions leave.
type domain struct {
	model        *model.Model
	lower, upper []float64
	// counted marks, by subject, the columns that have been given a place in the counts.
	counted [len(model.Subjects)][]bool
}

// wholeDomain returns the model's bounds, each moved in to a position that the rules allow.
func wholeDomain(m *model.Model) *domain {
	d := &domain{model: m, lower: slices.Clone(m.Lower), upper: slices.Clone(m.Upper)}
	for _, j := range m.Traded {
		d.lower[j], d.upper[j] = max(m.NextAllowed(j, d.lower[j], 1), d.lower[j]), min(m.NextAllowed(j, d.upper[j], -1), d.upper[j])
	}
	for of := range d.counted {
		d.counted[of] = make([]bool, len(m.Lower))
	}
	return d
}

// after returns the domain that is left after more decisions, or nil if it is empty.
func (d *domain) after(p *path) *domain {
	out := &domain{model: d.model, lower: slices.Clone(d.lower), upper: slices.Clone(d.upper)}
	for of := range d.counted {
		out.counted[of] = slices.Clone(d.counted[of])
	}
	for ; p != nil; p = p.before {
		out.take(p.decision)
	}
	if !out.propagate() {
		return nil
	}
	return out
}

func (d *domain) take(step decision) {
	m, j := d.model, step.column
	d.lower[j], d.upper[j] = max(d.lower[j], step.lower), min(d.upper[j], step.upper)
	for _, of := range model.Subjects {
		d.counted[of][j] = d.counted[of][j] || step.counts && m.Centre(of, j) == m.Centre(step.of, j)
	}
}

// propagate draws what follows from the counts, and reports whether any positions are left.
func (d *domain) propagate() bool {
	m := d.model
	for _, j := range m.Traded {
		for _, of := range model.Subjects {
			if d.counted[of][j] {
				d.leaveCentre(of, j)
			}
		}
		if d.lower[j] > d.upper[j] {
			return false
		}
	}
	for changed := true; changed; {
		changed = false
		for _, c := range m.Rules.Counts {
			taken, open := d.tally(c)
			if taken > c.Most {
				return false
			}
			if taken < c.Most || open == 0 {
				continue
			}
			for _, j := range c.Columns {
				if centre := m.Centre(c.Of, j); d.undecided(c.Of, j) {
					d.lower[j], d.upper[j], changed = centre, centre, true
				}
			}
		}
	}
	return true
}

// leaveCentre moves a bound off a centre that has no allowed position next to it.
func (d *domain) leaveCentre(of model.Subject, j int) {
	m := d.model
	if m.Rules.Lots[j] == 0 && m.Rules.Least[of][j].Size == 0 {
		return
	}
	if centre := m.Centre(of, j); d.lower[j] == centre {
		d.lower[j] = past(m, j, centre, 1)
	} else if d.upper[j] == centre {
		d.upper[j] = past(m, j, centre, -1)
	}
}

// past returns the first allowed position across the gap that begins at x.
func past(m *model.Model, j int, x, direction float64) float64 {
	return m.NextAllowed(j, x+direction*m.Grain(j)/2, direction)
}

// tally returns how many places of a count are taken, and how many columns may yet want one.
func (d *domain) tally(c model.Count) (taken, open int) {
	for _, j := range c.Columns {
		if d.takesPlace(c.Of, j) {
			taken++
		} else if d.lower[j] < d.upper[j] {
			open++
		}
	}
	return taken, open
}

func (d *domain) takesPlace(of model.Subject, j int) bool {
	centre := d.model.Centre(of, j)
	return d.counted[of][j] || centre < d.lower[j] || centre > d.upper[j] || !d.model.Allows(j, centre)
}

func (d *domain) undecided(of model.Subject, j int) bool {
	return d.lower[j] < d.upper[j] && !d.takesPlace(of, j)
}

func (d *domain) contains(positions []float64) bool {
	for j, x := range positions {
		if x < d.lower[j] || x > d.upper[j] {
			return false
		}
	}
	return true
}

// branch divides a domain in two, to be rid of a position that breaks a rule. The first
// side always moves it.
type branch struct {
	sides [2]decision
	// moves has how far each side moves it.
	moves [2]float64
}

// branches yields each way to branch on positions. There is none if they keep to the rules.
func (d *domain) branches(positions []float64) iter.Seq[branch] {
	m := d.model
	return func(yield func(branch) bool) {
		for _, c := range m.Rules.Counts {
			if m.Counted(c, positions) <= c.Most {
				continue
			}
			for _, j := range c.Columns {
				if x := positions[j]; x != m.Centre(c.Of, j) && d.undecided(c.Of, j) && !yield(d.onCount(c.Of, j, x)) {
					return
				}
			}
		}
		for _, j := range m.Traded {
			if x := positions[j]; !m.Allows(j, x) {
				below, above := m.NextAllowed(j, x, -1), m.NextAllowed(j, x, 1)
				if above < x { // x is rounding away from one end of its gap
					above = past(m, j, above, 1)
				} else if below > x {
					below = past(m, j, below, -1)
				}
				if !yield(branch{[2]decision{between(j, math.Inf(-1), below), between(j, above, math.Inf(1))}, [2]float64{below - x, above - x}}) {
					return
				}
			}
		}
	}
}

func (d *domain) onCount(of model.Subject, j int, x float64) branch {
	centre := d.model.Centre(of, j)
	return branch{[2]decision{between(j, centre, centre), counted(j, of)}, [2]float64{centre - x, 0}}
}

// branchAlong returns a branch on the largest leg of a direction, which may be nil, in a
// count that could yet be broken. It reports false if none could.
func (d *domain) branchAlong(direction []float64) (best branch, found bool) {
	largest := -1.0
	for _, c := range d.model.Rules.Counts {
		if taken, open := d.tally(c); taken+open <= c.Most {
			continue
		}
		for _, j := range c.Columns {
			leg := 0.0
			if direction != nil {
				leg = math.Abs(direction[j])
			}
			if leg > largest && d.undecided(c.Of, j) {
				best, largest = d.onCount(c.Of, j, d.model.Centre(c.Of, j)), leg
			}
		}
	}
	return best, largest >= 0
}
