package search

import (
	"context"

	"github.com/tailopt/tailopt/solver/internal/bound"
	"github.com/tailopt/tailopt/solver/internal/lp"
	"github.com/tailopt/tailopt/solver/internal/master"
	"github.com/tailopt/tailopt/solver/internal/progress"
	"github.com/tailopt/tailopt/solver/internal/recovery"
	"github.com/tailopt/tailopt/solver/internal/trace"
)

// relax solves the master of the present partitions, by the first step of the
// recovery policy that it has not used up.
func (s *search) relax(ctx context.Context) (*master.Relaxation, error) {
	if err := s.Meter.Proceed(ctx, progress.Refining); err != nil {
		return nil, err
	}
	if s.partitions.HasTwins() {
		trace.Mark(ctx, trace.Twins)
	}
	p := s.master()
	if s.radius > 0 && s.failures == 0 {
		trace.Mark(ctx, trace.TrustRegion)
		if relaxed, err := s.solve(ctx, p, s.Policy.Within(s.radius)); !lp.Unsolved(err) {
			return relaxed, err
		}
	}
	if s.failures > 0 && s.failures < len(s.Policy) && s.bounds.Best == nil {
		// The last solution may have broken a limit, or gained nothing, because all do.
		if err := p.CheckFeasible(ctx, s.Policy[s.failures:], s.at); err != nil {
			return nil, err
		}
	}
	for ; s.failures < len(s.Policy); s.failures++ {
		step := s.Policy[s.failures]
		if step.Dear && s.bounds.Desists() {
			break
		}
		relaxed, err := s.solve(ctx, p, step)
		if lp.Unsolved(err) && !step.Tentative && !s.hasOptimum() {
			relaxed, err = p.Diagnose(ctx, s.Policy[s.failures:], s.at)
		}
		if !lp.Unsolved(err) {
			return relaxed, err
		}
	}
	return nil, bound.ErrImprecise
}

// hasOptimum reports that every master has one, so that a failure is the engine's.
func (s *search) hasOptimum() bool {
	return s.bounds.Best != nil && s.bundles == nil && s.model.Boxed()
}

// solve solves a master in the way of one step.
func (s *search) solve(ctx context.Context, p *master.Master, step recovery.Step) (*master.Relaxation, error) {
	relaxed, err := p.Solve(ctx, step, s.at, s.hint)
	if err != nil {
		return nil, err
	}
	if step.Engine != s.Policy[0].Engine {
		s.Meter.Handovers++
	}
	if !s.Meter.Subordinate() {
		s.Meter.Engine = step.Engine
	}
	if relaxed.IsRay {
		return relaxed, nil
	}
	if step.Radius == 0 && s.at.Proximal == 0 {
		if relaxed, err = s.withoutDrift(ctx, p, relaxed); err != nil {
			return nil, err
		}
	}
	if s.at.Slack = relaxed.Slack(); s.narrow {
		s.hint = relaxed.Hint()
	}
	return relaxed, nil
}
