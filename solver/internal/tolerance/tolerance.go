package tolerance

// What an answer promises.
const (
	// RelativeGap is the default gap between the bounds, relative to the larger.
	RelativeGap = 1e-7
	// AbsoluteGap is the default gap relative to the objective's natural size, for
	// an optimum at or near zero.
	AbsoluteGap = 1e-11
	// Feasibility is how far a limit may be broken, relative to the sum of the
	// magnitudes of its terms.
	Feasibility = 1e-9
	// FeasibilityFloor is the same relative to the size of the portfolio, for a limit
	// whose terms are themselves rounding. It is also the least excess return,
	// relative to the natural loss, that makes a ratio.
	FeasibilityFloor = 1e-12
	// FeasibilityCeiling caps both, relative to the limit's natural size, so that no
	// portfolio meets a limit by growing huge.
	FeasibilityCeiling = 1e-7
	// LeastLimit is the least natural size of a limit on positions, relative to the largest
	// position that the problem suggests. An engine could not meet a smaller one.
	LeastLimit = 1e-2
	// Cosmetic is the share of a limit's tolerance that writing positions as short decimals
	// may use. The rest is for an engine's errors.
	Cosmetic = 1e-2
	// Infeasibility is the least proven violation of a scaled master that counts. It
	// is below Feasibility, so that no problem falls between the two.
	Infeasibility = 1e-10
	// Tie is the relative distance within which two values of the objective are
	// equally good. It covers what an engine leaves between two solves of one optimum.
	Tie = 1e-9
	// MixWeights is how far from one the weights of a mix may sum, as typed to six
	// decimals. They are then normalised.
	MixWeights = 1e-6
)

// What a bound allows for rounding.
const (
	// Rounding is charged to a lower bound for each unit of the terms behind it: four
	// roundings, for a mean, a centred loss, its scaling and a product.
	Rounding = 0x1p-51
	// Storage is the relative noise of a decimal stored in binary. A combination of
	// instruments that nearly cancel is charged for it, so as not to be fitted to it.
	Storage = 0x1p-53
	// Cancellation is the ratio of a portfolio's gross loss to its deviation from
	// which it is measured in compensated arithmetic. Below it, twelve digits survive.
	Cancellation = 1e4
	// ReducedCost is the size, in a scaled master, below which the reduced cost of an
	// unbounded variable is charged over a finite span. In floating point it is never zero.
	ReducedCost = 1e-10
	// Distant is the size of a trade, in natural units, from which it counts as
	// unbounded. Within it, a reduced cost is charged in full.
	Distant = 1e3
	// Offsetting is how much larger than a bounded position those are taken to be that
	// nearly cancel it, in their losses.
	Offsetting = 30
	// Collinear is the share of an instrument's variance, not explained by other
	// unbounded ones, below which the problem is solved in a better basis. A descent so
	// shallow could otherwise hide under ReducedCost.
	Collinear = 1e-10
	// Suspect is the same share above which an instrument repeats no others, however coarse
	// the data. Below it, the solver looks closer if its masters fail, and may warn.
	Suspect = 1e-4
	// IllConditioned is the same share within one master, below which its normal
	// equations would lose half their digits.
	IllConditioned = 1e-6
	// Null is the size of a combination of instruments, relative to its terms, below
	// which it pays nothing: what is left is the noise of storing decimals in binary.
	Null = 1e-12
	// ChanceNull is how far below the residuals of other combinations one must be to be Null.
	// Where the decimals leave little more than that, they may also leave less by chance.
	ChanceNull = 1e-3
	// Remote is the gross loss, in natural units, from which positions are taken to
	// be on their way along an unbounded ray.
	Remote = 1e6
	// AtInfinity is the weight of Charnes and Cooper's scaling variable below which a
	// ratio's solution is a ray.
	AtInfinity = 1e-9
)

// What counts as resting on a bound, a threshold or a kink.
const (
	// Snap is the distance from a bound, in a position's unit, that an interior point
	// leaves where it means none.
	Snap = 1e-9
	// CoarseSnap is the same where the objective is flat at the bound. Such a snap is
	// kept only if it is a Tie.
	CoarseSnap = 1e-5
	// OnThreshold is the relative distance within which a loss is on neither side of a
	// threshold, since rounding could put it on either.
	OnThreshold = 1e-14
	// SharedThreshold is the distance, relative to the deviation, within which losses
	// share the threshold's weight in a report. An engine ties them no more exactly.
	SharedThreshold = 1e-10
	// Active is the size, in a scaled master, from which a multiplier holds every
	// optimum to its constraint.
	Active = 1e-8
	// OnKink is how far the slope that the duals select for a cell must be from both 0
	// and 1 to hold every optimum to its kink.
	OnKink = 1e-6
	// NegligibleWeight is the weight of a period below which its peak gets no kink. An
	// entropic weight can be too small to divide by.
	NegligibleWeight = 1e-30
	// Integrality is how far from a whole number a count of lots may be.
	Integrality = 1e-9
)

// How exactly the engines work. Bounds are proved afterwards, so these can weaken
// a bound of a continuous problem but never falsify it.
const (
	// InteriorPoint is the relative gap and infeasibility at which the dense engine
	// stops: near rounding level.
	InteriorPoint = 1e-12
	// NewtonStep is the same for a step of Newton's method, which proves nothing.
	NewtonStep = 1e-11
	// Stalled is the distance from optimal at which a stalled iterate is still worth
	// a proof. Single precision serves down to it.
	Stalled = 1e-7
	// Regularisation is added to the normal matrix, relative to its diagonal, to keep
	// its pivots positive.
	Regularisation = 1e-14
	// Ridge is added to the diagonal of the metric of a scaled master, so that a trade
	// which changes no loss still has a length.
	Ridge = 1e-8
	// Dependent is the relative Cholesky pivot at which a row repeats the others.
	Dependent = 1e-13
	// SinglePrecision is the least relative pivot of a Gram matrix formed in single
	// precision, whose entries are good to a hundredth of that.
	SinglePrecision = 1e-4
	// FeltBesideValue is the size of a row's coefficients, relative to the value of its cells,
	// below which they do not set its scale. A tiny cost beside a deviation says nothing of that.
	FeltBesideValue = 1e-3
	// FeltBesideWeight is the same relative to its heaviest cell, for cells that have no value.
	FeltBesideWeight = 1e-6
	// Widening is how far the rows of a scaled master move to give it an interior: far
	// less than Feasibility.
	Widening = 1e-11
	// PrimalSimplex is how far a vertex of the built-in simplex method may break a scaled
	// constraint.
	PrimalSimplex = 1e-11
	// DualSimplex is how far one of its multipliers may leave its range.
	DualSimplex = 1e-12
	// Pivot is the least entry of its tableau that it divides by.
	Pivot = 1e-9
	// Simplex is HiGHS's feasibility tolerance: the least that it accepts.
	Simplex = 1e-10
	// EasedSimplex is the same where rounding defeats that.
	EasedSimplex = 1e-9
	// LostMultiplier is the range of a cell's multiplier below which HiGHS's value for it is rounding.
	LostMultiplier = 1e-14
)
