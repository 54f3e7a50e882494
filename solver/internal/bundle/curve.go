package bundle

import (
	"context"
	"math"

	"github.com/tailopt/tailopt/internal/kernel"
	"github.com/tailopt/tailopt/solver/internal/lp"
	"github.com/tailopt/tailopt/solver/internal/measure"
	"github.com/tailopt/tailopt/solver/internal/model"
	"github.com/tailopt/tailopt/solver/internal/pass"
	"github.com/tailopt/tailopt/solver/internal/vector"
)

// curve is a curve of the losses, as a function of the positions.
type curve struct {
	model.Curve
	model *model.Model
	data  *pass.Scenarios
	// ctx is that of the search. Once it ends, no metric is used, and none is finished.
	ctx context.Context

	// covariance is that of a sample. hessian is the last one that was formed, or nil,
	// and scatter is what it was made from if the curve is strictly convex.
	covariance, hessian, scatter []float64
	precision                    lp.Precision
	// fine reports that the Hessian is over all scenarios, and was dear.
	fine bool
	// rays counts the cuts along directions.
	rays int
}

func (c *curve) value(p *model.Portfolio) float64 { return p.Reading(c.Part).Deviation }

func (c *curve) cutAt(p *model.Portfolio, kinks int) measure.Cut {
	return c.Cut(p.Distribution(c.Deviation), p.Reading(c.Part), kinks)
}

func (c *curve) cut(p, _ *model.Portfolio, kinks int) *Cut {
	cut, n := c.cutAt(p, kinks), c.data.Columns()
	out := &Cut{Plane: make([]float64, n+Extra), Kinks: make([]float64, len(cut.Kinks)*(n+Extra)), at: p, threshold: cut.At, kinks: kinks}
	if p.IsDirection() && c.Deviation.Squared() {
		// A square outgrows any gain, so each tangent is taken further out than the last.
		c.rays++
		further := math.Pow(10, float64(c.rays))
		cut.Weights, cut.Constant = vector.Scaled(cut.Weights, further), cut.Constant*further*further
	}
	gains, mass := c.data.WeightedSum(cut.Weights)
	kernel.Axpy(out.Plane[:n], -1, gains)
	c.complete(out.Plane, mass, cut.Slope)
	out.Plane[n+Constant] += cut.Constant

	spans := make([]measure.Span, 0, 2*len(cut.Kinks))
	for _, kink := range cut.Kinks {
		spans = append(spans, kink.Plus, kink.Minus)
	}
	losses := c.data.SpanLosses(spans)
	for k, kink := range cut.Kinks {
		row := out.Kinks[k*(n+Extra):][:n+Extra]
		copy(row[:n], losses[2*k*n:])
		kernel.Axpy(row[:n], -1, losses[(2*k+1)*n:])
		c.complete(row, float64(kink.Plus.Len()-kink.Minus.Len()), kink.Slope)
		out.Weights = append(out.Weights, kink.Weight)
	}
	return out
}

// complete turns the slopes of a weighted sum of centred losses into the affine function
// of the losses that the curve reads, given the sum of the weights.
func (c *curve) complete(row []float64, mass, threshold float64) {
	n := len(row) - Extra
	row[n+Threshold], row[n+Constant] = threshold, -kernel.Dot(c.Deviation.Benchmark, row)
	if centre := c.Deviation.Centre; centre != nil {
		kernel.Axpy(row[:n], mass, centre.Linear)
		row[n+Paid], row[n+Constant] = mass, row[n+Constant]+mass*centre.Constant
	}
}

// Envelope returns a function that gives the weights on the scenarios behind the last
// master's proof. It makes the cuts again, since their weights are too many to keep.
func (b *Bundle) Envelope() func() []float64 {
	c, used := b.function.(*curve), []Cut{}
	for _, cut := range b.Cuts {
		if cut.share > 0 {
			used = append(used, Cut{share: cut.share, slopes: cut.slopes, at: cut.at, kinks: cut.kinks})
		}
	}
	return func() []float64 {
		weights, imbalance := make([]float64, c.data.Rows()), 0.0
		for _, u := range used {
			cut := c.cutAt(u.at, u.kinks)
			imbalance += u.share * cut.Fold(u.slopes)
			kernel.Axpy(weights, u.share, cut.Weights)
		}
		// The slope in the threshold, which vanishes at a master's optimum, is the mass that the
		// weights lack. Too much is scaled away. Too little is no fault in a curve with a centre;
		// in any other it is made up from the probabilities, which needs room under each cap.
		const room = 100 // enough from a level of 0.01
		excess := max(-imbalance, 0)
		if c.Deviation.Centre == nil {
			excess += room * max(imbalance, 0)
		}
		return vector.Scaled(weights, 1/(1+excess))
	}
}
