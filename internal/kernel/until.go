package kernel

// Until is a channel whose closing makes the long kernels return within moments,
// leaving a result that means nothing. A nil one never closes.
type Until <-chan struct{}

func (u Until) closed() bool {
	select {
	case <-u:
		return true
	default:
		return false
	}
}

// Gram is [GramAbout], or [SingleGram] if inSingles is set.
func (u Until) Gram(dst, a []float64, stride int, rows []int32, weights, centre []float64, inSingles bool) {
	active.gram(dst, gramInput{
		a: a, stride: stride, columns: len(centre), rows: rows, weights: weights, centre: centre,
		inSingles: inSingles && active != &portable, until: u,
	})
}

// Cholesky is [Cholesky].
func (u Until) Cholesky(a []float64, n int, floor float64) (least float64) {
	return active.choleskyUntil(u, a, n, floor)
}
