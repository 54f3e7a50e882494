package trace

import (
	"context"
	"sync/atomic"
)

// Path is a part of the solver that only some problems reach.
type Path struct {
	bit  uint64
	name string
}

func (p Path) String() string { return p.name }

// All lists every path.
var All []Path

func path(name string) Path {
	All = append(All, Path{1 << len(All), name})
	return All[len(All)-1]
}

// The paths.
var (
	Band          = path("band method")
	Cuts          = path("cuts of a curve")
	SampledCurve  = path("curve on a sample first")
	Sample        = path("Newton steps on a sample")
	WideHessian   = path("wide Hessian")
	SingleHessian = path("single-precision Hessian")
	SingleMaster  = path("single-precision master")
	SeveralBlocks = path("sums over several blocks")
	WorkingSet    = path("working set")
	Kinks         = path("kinks")
	HeldOnKink    = path("position held on a kink")
	ByRows        = path("normal equations by rows")
	SparseMaster  = path("sparse master")
	Pivots        = path("pivots on a wide master")
	WideRatio     = path("wide ratio")
	Twins         = path("equal scenarios in one cell")
	CoarseBound   = path("first bound from a coarse master")
	SparseLosses  = path("splitting for sparse losses")
	Doubling      = path("splitting before the full program")
	NoCurvature   = path("splitting after steps from bound to bound")
	Probe         = path("splitting as a probe")
	TrustRegion   = path("trust region")
	Compensated   = path("compensated arithmetic")
	Rebased       = path("change of basis")
	Charged       = path("charge for binary noise")
	Whitened      = path("whitened master")
	Drift         = path("return from drift")
	TieBroken     = path("tie broken")
	Branching     = path("branch and bound")
	SimplexNode   = path("node by the simplex method")
	NodeAgain     = path("recovery: node by the continuous solver")
	MixedInteger  = path("first discrete point from HiGHS")
	WarmStart     = path("dense engine")
	ColdStart     = path("recovery: cold start")
	DeepStart     = path("recovery: deep start")
	Widened       = path("recovery: widened rows")
	Boxed         = path("recovery: box")
	HiGHS         = path("HiGHS")
	EasedHiGHS    = path("recovery: eased HiGHS")
)

// Paths is the set of paths that have been reached. It is safe for concurrent use.
type Paths struct{ reached atomic.Uint64 }

type key struct{}

// With returns a context under which marked paths are recorded.
func With(ctx context.Context) (context.Context, *Paths) {
	paths := new(Paths)
	return context.WithValue(ctx, key{}, paths), paths
}

// Mark records that a path has been reached.
func Mark(ctx context.Context, p Path) {
	if paths, ok := ctx.Value(key{}).(*Paths); ok {
		paths.reached.Or(p.bit)
	}
}

// Reached returns the marked paths, in the order of [All].
func (p *Paths) Reached() (reached []Path) {
	for _, path := range All {
		if p.reached.Load()&path.bit != 0 {
			reached = append(reached, path)
		}
	}
	return reached
}
