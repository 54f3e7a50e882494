package diagnose

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/tailopt/tailopt/solver/internal/bound"
	"github.com/tailopt/tailopt/solver/internal/model"
)

// sizeDigits is how many significant digits the remedy of a least size has.
const sizeDigits = 3

// bisect returns the number nearest to refused, on the way to accepted, with which a
// model is feasible. Neither end is tried. A step that is undecided leaves that unknown.
func (d *diagnosis) bisect(ctx context.Context, refused, accepted int, with func(int) *model.Model) (int, error) {
	for max(refused-accepted, accepted-refused) > 1 {
		trial := (refused + accepted) / 2
		switch err := d.solve.Feasible(ctx, with(trial)); {
		case err == nil:
			accepted = trial
		case errors.Is(err, bound.ErrInfeasible):
			refused = trial
		default:
			return 0, err
		}
	}
	return accepted, nil
}

// higherCount finds the least maximum of a count that is feasible.
func (d *diagnosis) higherCount(ctx context.Context, m *model.Model, key model.Key) (*Remedy, error) {
	at := slices.IndexFunc(m.Rules.Counts, func(c model.Count) bool { return c.Key == key })
	count := m.Rules.Counts[at]
	enough, err := d.bisect(ctx, count.Most, len(count.Columns)+1, func(most int) *model.Model {
		trial := m.Clone()
		trial.Rules = new(*m.Rules)
		trial.Rules.Counts = slices.Clone(m.Rules.Counts)
		trial.Rules.Counts[at].Most = most
		return trial
	})
	if err != nil || enough > len(count.Columns) {
		return nil, err
	}
	return &Remedy{Limit: key.Name, Move: float64(enough - count.Most), Reachable: new(float64(enough))}, nil
}

// smallerSize finds the largest value of a least size that is feasible, in steps of the
// last of its own first sizeDigits digits.
func (d *diagnosis) smallerSize(ctx context.Context, m *model.Model, key model.Key) (*Remedy, error) {
	sizes := slices.Concat(m.Rules.Least[:]...)
	size := sizes[slices.IndexFunc(sizes, func(least model.LeastSize) bool { return least.Key == key })].Size
	perUnit := math.Pow10(sizeDigits - 1 - int(math.Floor(math.Log10(size))))
	steps, err := d.bisect(ctx, int(math.Ceil(size*perUnit)), -1, func(steps int) *model.Model {
		trial := m.Clone()
		trial.Rules = new(*m.Rules)
		for of, sizes := range m.Rules.Least {
			trial.Rules.Least[of] = slices.Clone(sizes)
			for j, least := range sizes {
				if least.Key == key {
					trial.Rules.Least[of][j].Size = float64(steps) / perUnit
				}
			}
		}
		return trial
	})
	if err != nil || steps < 0 {
		return nil, err
	}
	reachable := float64(steps) / perUnit
	return &Remedy{Limit: key.Name, Move: reachable - size, Reachable: &reachable}, nil
}
