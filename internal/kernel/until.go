package kernel

// Until is a channel whose closing makes the long kernels return within moments,
// leaving a result that means nothing. A nil one never closes.
type Until <-chan struct{}

// Closed reports that it has.
func (u Until) Closed() bool {
	select {
	case <-u:
		return true
	default:
		return false
	}
}

// Cholesky is [Cholesky].
func (u Until) Cholesky(a []float64, n int, floor float64) (least float64) {
	return active.choleskyUntil(u, a, n, floor)
}

// Clone returns a copy of a matrix, whose fresh pages may take seconds to touch.
func (u Until) Clone(a []float64) []float64 {
	out := make([]float64, len(a))
	for from := 0; from < len(a) && !u.Closed(); from += parallelWork {
		copy(out[from:min(from+parallelWork, len(a))], a[from:])
	}
	return out
}
