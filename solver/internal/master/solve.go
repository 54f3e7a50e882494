package master

import (
	"context"
	"math"
	"slices"

	"github.com/tailopt/tailopt/solver/internal/bound"
	"github.com/tailopt/tailopt/solver/internal/lp"
	"github.com/tailopt/tailopt/solver/internal/measure"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/recovery"
	"github.com/tailopt/tailopt/solver/internal/tolerance"
	"github.com/tailopt/tailopt/solver/internal/trace"
)

// goal is the part of solving a master that depends on the type of its objective.
type goal interface {
	// solve solves the master's program, or a widened copy, and reports whether the
	// answer's point is a ray.
	solve(ctx context.Context, engine lp.Engine, program *lp.Program, frame lp.Frame, hint *lp.Prices) (answer *lp.Answer, ray bool, err error)
	// checkDefined returns an outcome if it can prove that the objective has no value
	// anywhere within the limits.
	checkDefined(ctx context.Context, engine lp.Engine, at Place) error
	// ray returns a direction in which a master without an optimum improves for ever, or nil.
	ray(ctx context.Context, engine lp.Engine, frame lp.Frame) (*lp.Answer, error)
}

// Relaxation is the solution of a master.
type Relaxation struct {
	// Positions solve the master. If IsRay, they are a direction in which it has no end.
	Positions []float64
	IsRay     bool
	// Held reports that the solution rests on the step's radius.
	Held bool

	master *Master
	frame  lp.Frame
	answer *lp.Answer
}

// Solve solves the master around a place, in the way of one step of a recovery
// policy. A hint, if not nil, holds the prices of a nearby master.
func (p *Master) Solve(ctx context.Context, step recovery.Step, at Place, hint *lp.Prices) (*Relaxation, error) {
	trace.Mark(ctx, step.Path)
	frame := p.Frame(at)
	program := p.spanning(frame)
	if frame.Radius = step.Radius; step.Widened {
		program = program.Loosened(frame, tolerance.Widening)
	}
	if at.Proximal > 0 && step.Engine == recovery.Dense {
		program, frame = p.steered(program, frame, at)
	}
	answer, ray, err := p.goal.solve(ctx, step.Solver, program, frame, hint)
	if err != nil {
		return nil, err
	}
	if ray {
		return p.along(answer, frame), nil
	}
	within := tolerance.Snap
	if step.Exact {
		within = tolerance.InteriorPoint
	}
	return &Relaxation{Positions: p.Model.Snap(answer.Point, frame.Scale, within), Held: answer.Held, master: p, frame: frame, answer: answer}, nil
}

// spanning returns the program with spans that reach from a frame back to the model's first
// guess, since the frame may be far out on a set of near optima.
func (p *Master) spanning(frame lp.Frame) *lp.Program {
	out := p.Program
	out.Spans = slices.Clone(out.Spans)
	for j, home := range p.Model.Guess() {
		out.Spans[j] = max(out.Spans[j], math.Abs(frame.Origin[j]-home))
	}
	return &out
}

// FirstHint returns the slopes of the objective at a place, for a master without hinges.
func (p *Master) FirstHint(at Place) *lp.Prices {
	return &lp.Prices{Slopes: p.Prices(&lp.Solution{Point: p.Frame(at).Origin, Duals: make([]float64, len(p.Rows))}).Slopes}
}

func (p *Master) along(ray *lp.Answer, frame lp.Frame) *Relaxation {
	return &Relaxation{Positions: p.Model.Direction(ray.Point, frame.Scale), IsRay: true, Held: ray.Held, master: p, frame: frame, answer: ray}
}

// Evaluate measures the solution on all scenarios.
func (r *Relaxation) Evaluate() *model.Portfolio {
	if r.IsRay {
		return r.master.Model.EvaluateDirection(r.Positions)
	}
	return r.master.Model.Evaluate(r.Positions)
}

// Proved returns the lower bound that the duals prove of the master.
func (r *Relaxation) Proved() float64 { return r.answer.Bound }

// Bound returns a lower bound on the model, given the measured solution: what the
// duals prove, less what the rounding in the master's own coefficients can have added.
func (r *Relaxation) Bound(solution *model.Portfolio) float64 {
	m, doubt := r.master.Model, 0.0
	for limit, e := range m.Expressions {
		multiplier := 1.0
		if limit != model.InObjective {
			multiplier = math.Abs(r.answer.Duals[limit])
		}
		doubt += multiplier * m.Uncertainty(e, solution)
	}
	return m.Objective.Weaken(m, r.answer.Bound, doubt, solution)
}

// Pinned returns some positions with those replaced that every optimum has on a bound.
func (r *Relaxation) Pinned(others []float64) []float64 {
	m, out := r.master.Model, slices.Clone(others)
	for j, position := range r.Positions {
		if (position == m.Lower[j] || position == m.Upper[j]) && math.Abs(r.answer.Reduced[j])*r.frame.Scale[j] > tolerance.Active*r.answer.Unit {
			out[j] = position
		}
	}
	return out
}

// Shrunk returns how many times smaller a ratio's excess return is than at the master's centre.
func (r *Relaxation) Shrunk() float64 { return r.answer.Shrunk }

// Threshold returns that of term k in the solution, less the mean loss.
func (r *Relaxation) Threshold(k int) float64 { return r.answer.Point[r.master.ThresholdVariable(k)] }

// Slack returns the elastic slack in the solution.
func (r *Relaxation) Slack() float64 { return r.answer.Point[r.master.SlackVariable()] }

// Hint returns the prices, by which a later master picks its columns.
func (r *Relaxation) Hint() *lp.Prices { return r.answer.Prices }

// Face returns the master's optimal face, in the positions.
func (r *Relaxation) Face(ctx context.Context) *lp.Face {
	return r.master.straightened().Face(ctx, r.answer, r.frame, len(r.Positions))
}

// Proof returns the duals. Those of the scenarios, if asked for, need the partitions
// to stand as they did for the master.
func (r *Relaxation) Proof(envelopes bool) *bound.Proof {
	p := r.master
	proof := &bound.Proof{Duals: r.answer.Duals[:len(p.Model.Limits)], Reduced: r.answer.Reduced[:len(r.Positions)]}
	if !envelopes {
		return proof
	}
	proof.Envelopes, proof.Curves = make(map[*measure.Part][]float64), p.envelopes()
	for k, t := range p.Terms {
		shares := r.answer.Shares[p.hingeOf[k]]
		proof.Envelopes[t.Part] = p.partitions[t.Part].Disaggregate(func(cell int, probability float64) float64 {
			return t.CellWeight(probability) * shares[cell]
		})
	}
	return proof
}

// minimum is the goal of a master that minimises its program as it stands.
type minimum struct{ *Master }

func (minimum) solve(ctx context.Context, engine lp.Engine, program *lp.Program, frame lp.Frame, hint *lp.Prices) (*lp.Answer, bool, error) {
	answer, err := lp.Solve(ctx, engine, program, frame, hint)
	return answer, false, err
}

func (minimum) checkDefined(context.Context, lp.Engine, Place) error { return nil }

func (p minimum) ray(ctx context.Context, engine lp.Engine, frame lp.Frame) (*lp.Answer, error) {
	answer, err := lp.Solve(ctx, engine, p.Recession(frame.Scale), frame.AtZero(), nil)
	if err != nil || answer.Bound > -tolerance.Infeasibility*answer.Unit {
		return nil, err
	}
	answer.Bound = math.Inf(-1)
	return answer, nil
}
