package kernel

// Dot returns Σ x[j]·y[j]. y must be at least as long as x.
func Dot(x, y []float64) float64 {
	require(len(y) >= len(x))
	return active.dot(x, y)
}

// Axpy adds a·x to dst. x must be at least as long as dst.
func Axpy(dst []float64, a float64, x []float64) {
	require(len(x) >= len(dst))
	active.axpy(dst, a, x)
}

// Widen sets dst to the first values of x.
func Widen[T Value](dst []float64, x []T) {
	require(len(x) >= len(dst))
	switch x := any(x).(type) {
	case []float32:
		active.widen(dst, x)
	case []float64:
		copy(dst, x)
	}
}

// MulVec sets dst[i] = a[i·stride:][:len(x)] · x, on the calling goroutine.
func MulVec[T Value](dst []float64, a []T, stride int, x []float64) {
	requireRows(a, stride, nil, len(dst), len(x))
	loops[T]().mulRows(dst, a, stride, nil, x)
}

// MulRows sets dst[k] = a[rows[k]·stride:][:len(x)] · x for each listed row, on
// the calling goroutine. A row's result has the same bits as from MulVec.
func MulRows[T Value](dst []float64, a []T, stride int, rows []int32, x []float64) {
	require(len(dst) >= len(rows))
	requireRows(a, stride, rows, len(rows), len(x))
	loops[T]().mulRows(dst[:len(rows)], a, stride, rows, x)
}

// MulVecPair is MulVec, to the bit, for x into dst and for y into other, in one pass.
func MulVecPair[T Value](dst, other []float64, a []T, stride int, x, y []float64) {
	require(len(other) >= len(dst) && len(y) >= len(x))
	requireRows(a, stride, nil, len(dst), len(x))
	loops[T]().mulVecPair(dst, other, a, stride, x, y)
}

// MulVecNorms is MulVec, to the bit, and in the same pass sets
//
//	norms[i] = √(1 + Σ_j ((a_ij − centre[j])·scale[j])²),
//
// rounded to the nearest float32.
func MulVecNorms[T Value](dst []float64, norms []float32, a []T, stride int, x, centre, scale []float64) {
	require(len(norms) >= len(dst) && len(centre) >= len(x) && len(scale) >= len(x))
	requireRows(a, stride, nil, len(dst), len(x))
	loops[T]().mulVecNorms(dst, norms, a, stride, x, centre, scale)
}

// AddRows adds Σ weights[k]·a[rows[k]·stride:][:len(dst)] to dst, on the calling
// goroutine. Nil rows means rows 0 to len(weights)−1.
func AddRows[T Value](dst []float64, a []T, stride int, rows []int32, weights []float64) {
	requireRows(a, stride, rows, len(weights), len(dst))
	loops[T]().addRows(dst, a, stride, rows, weights)
}

// AddMoments adds, over the first len(weights) rows and len(centre) columns,
//
//	Σ_i weights[i]·(a_ij − centre[j])   to first[j], and
//	Σ_i weights[i]·(a_ij − centre[j])²  to second[j],
//
// on the calling goroutine. It returns the unweighted Σ a_ij², by which a caller
// can tell that every value is finite and of moderate size.
func AddMoments[T Value](first, second []float64, a []T, stride int, weights, centre []float64) (squares float64) {
	require(len(first) >= len(centre) && len(second) >= len(centre))
	requireRows(a, stride, nil, len(weights), len(centre))
	return loops[T]().moments(first, second, a, stride, weights, centre)
}

// require stands in for the bounds checks that assembly lacks.
func require(fits bool) {
	if !fits {
		panic("kernel: a shape does not fit its slice")
	}
}

// requireRows panics unless a holds count rows of the given width: those listed,
// or the first ones if rows is nil.
func requireRows[T Value](a []T, stride int, rows []int32, count, width int) {
	if count == 0 {
		return
	}
	last := count - 1
	if rows != nil {
		require(len(rows) >= count)
		var highest uint32
		for _, row := range rows[:count] {
			highest = max(highest, uint32(row)) // A negative row wraps to one that is refused below.
		}
		require(highest < 1<<31)
		last = int(highest)
	}
	require(stride >= 0 && width <= len(a) && (stride == 0 || last <= (len(a)-width)/stride))
}
