package lp

import "github.com/tailopt/tailopt/solver/internal/tolerance"

// singleColumns is the order from which single precision saves time on a Gram matrix.
const singleColumns = 64

// Precision decides whether each of a series of Gram matrices may be formed in
// single precision: yes, until one proves ill-conditioned.
type Precision struct{ illConditioned bool }

// Single reports whether to try single precision for a matrix of some order.
func (p *Precision) Single(order int) bool { return !p.illConditioned && order >= singleColumns }

// Confirm takes the least relative Cholesky pivot of a matrix that was so formed,
// and reports whether the matrix will do.
func (p *Precision) Confirm(pivot float64) bool {
	p.illConditioned = !(pivot > tolerance.SinglePrecision)
	return !p.illConditioned
}
