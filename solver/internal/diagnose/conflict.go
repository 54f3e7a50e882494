package diagnose

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/tailopt/tailopt/solver/internal/bound"
	"github.com/tailopt/tailopt/solver/internal/explain"
	"github.com/tailopt/tailopt/solver/internal/model"
)

// mostRemedies is how many limits of a conflict get a remedy, each at the cost of a solve.
const mostRemedies = 12

// Report is the explanation of an infeasible model.
type Report struct {
	Message  string
	Conflict []string
	Remedies []Remedy
	Warnings []string
}

// errUndecided is the outcome of a step that has run out of patience.
var errUndecided = errors.New("a step of the diagnosis took too long")

// isUndecided reports an outcome that says nothing of the model.
func isUndecided(err error) bool {
	return errors.Is(err, errUndecided) || errors.Is(err, bound.ErrImprecise)
}

// diagnosis is a report in the making.
type diagnosis struct {
	Report
	model   *model.Model
	solve   bound.Solver
	witness *witness
}

// Conflict explains an infeasible model. Whole numbers can make a step of that far
// harder than the model was, so a step on a discrete one is given up after some patience.
// The report then says less, and warns of it.
func Conflict(ctx context.Context, solve bound.Solver, m *model.Model, patience time.Duration) (Report, error) {
	d := &diagnosis{Report: Report{Message: "No portfolio meets the limits."}, model: m, solve: solve, witness: newWitness(m)}
	if m.Rules != nil {
		d.solve = patiently(solve, patience)
	}
	err := d.unfinished(d.explain(ctx))
	return d.Report, err
}

// patiently gives up a step after some patience, which each such step halves, down to a tenth.
func patiently(solve bound.Solver, patience time.Duration) bound.Solver {
	least := patience / 10
	return func(ctx context.Context, b *bound.Bounds) error {
		limited, cancel := context.WithTimeout(ctx, patience)
		defer cancel()
		err := solve(limited, b)
		if errors.Is(err, context.DeadlineExceeded) && ctx.Err() == nil {
			patience = max(patience/2, least)
			return errUndecided
		}
		return err
	}
}

// unfinished notes that an explanation was stopped. It returns any other error.
func (r *Report) unfinished(err error) error {
	if errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded) {
		r.warn("The solve was stopped before the explanation was complete.")
		return nil
	}
	return err
}

func (r *Report) warn(warning string) {
	if !slices.Contains(r.Warnings, warning) {
		r.Warnings = append(r.Warnings, warning)
	}
}

// undecided warns of what follows from a step that came to no conclusion.
func (r *Report) undecided(err error, consequence string) {
	cause := "rounding left a step of the explanation undecided"
	if errors.Is(err, errUndecided) {
		cause = "a step of the explanation ran out of time"
	}
	r.warn(fmt.Sprintf("%s: %s.", consequence, cause))
}

func (d *diagnosis) explain(ctx context.Context) error {
	// The bounds of like instruments stand together, so that halving soon drops those that play no part.
	found, err := d.leastConflict(ctx, nil, keys(d.model, slices.Concat(d.witness.classes...)), false)
	if err != nil {
		return err
	}
	conflict := slices.DeleteFunc(keys(d.model, d.model.Traded), func(key model.Key) bool { return !slices.Contains(found, key) })
	for _, key := range conflict {
		d.Conflict = append(d.Conflict, key.Name)
	}
	if d.Message = "No portfolio meets " + explain.List(explain.Quoted(d.Conflict)); len(conflict) > 1 {
		d.Message += " together"
	}
	d.Message += "."

	// The most specific limits, which come last, are the likeliest to be meant to move.
	for _, key := range slices.Backward(conflict[max(len(conflict)-mostRemedies, 0):]) {
		remedy, err := d.remedy(ctx, d.model, key)
		if remedy != nil {
			remedy.Sufficient = true
		} else if err == nil {
			remedy, err = d.remedy(ctx, under(d.model, conflict), key)
		}
		switch {
		case isUndecided(err):
			d.undecided(err, "A limit of the conflict may have a remedy that is not listed")
		case err != nil:
			return err
		case remedy != nil:
			if d.Remedies = append(d.Remedies, *remedy); len(d.Remedies) == 1 {
				d.Message += " " + remedy.sentence(key)
			}
		}
	}
	return nil
}

// leastConflict returns a minimal set of the candidates that, with the given
// limits, cannot hold, by halving (Junker 2004). It prefers early candidates.
// The caller knows that all of them together cannot hold.
func (d *diagnosis) leastConflict(ctx context.Context, given, candidates []model.Key, testGiven bool) ([]model.Key, error) {
	if testGiven {
		switch err := d.witness.feasible(ctx, d.solve, under(d.model, given)); {
		case errors.Is(err, bound.ErrInfeasible):
			return nil, nil
		case isUndecided(err):
			d.undecided(err, "The conflict may name more limits than it needs to")
		case err != nil:
			return nil, err
		}
	}
	if len(candidates) <= 1 {
		return candidates, nil
	}
	early, late := candidates[:len(candidates)/2], candidates[len(candidates)/2:]
	late, err := d.leastConflict(ctx, slices.Concat(given, early), late, true)
	if err != nil {
		return nil, err
	}
	early, err = d.leastConflict(ctx, slices.Concat(given, late), early, len(late) > 0)
	return slices.Concat(early, late), err
}

// keys lists the limits of a model, the most general first, and bounds in some order of the traded instruments.
func keys(m *model.Model, traded []int) (all []model.Key) {
	seen := make(map[model.Key]bool)
	add := func(key model.Key, applies bool) {
		if applies && !seen[key] {
			all, seen[key] = append(all, key), true
		}
	}
	addBounds := func(kind model.Kind) {
		for _, j := range traded {
			add(m.LowerKeys[j], m.LowerKeys[j].Kind == kind && !math.IsInf(m.Lower[j], 0))
			add(m.UpperKeys[j], m.UpperKeys[j].Kind == kind && !math.IsInf(m.Upper[j], 0))
		}
	}
	addBounds(model.CommonBounds)
	for _, l := range m.Limits {
		add(l.Key, l.Kind != model.Risk)
	}
	addBounds(model.PositionBounds)
	for _, l := range m.Limits {
		add(l.Key, true)
	}
	return append(all, m.Rules.Keys()...)
}

// under returns the model with only some of its limits.
func under(m *model.Model, limits []model.Key) *model.Model {
	kept := map[model.Key]bool{{Kind: model.Fixed}: true}
	for _, key := range limits {
		kept[key] = true
	}
	out := m.Clone()
	out.Limits = slices.DeleteFunc(out.Limits, func(l model.Limit) bool { return !kept[l.Key] })
	for j := range out.Lower {
		if !kept[m.LowerKeys[j]] {
			out.Lower[j] = math.Inf(-1)
		}
		if !kept[m.UpperKeys[j]] {
			out.Upper[j] = math.Inf(1)
		}
	}
	out.Rules = m.Rules.Keeping(kept)
	return out
}
