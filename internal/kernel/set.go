package kernel

// A set is the innermost loops for one instruction set. They check nothing.
// Wherever they take rows, an empty list means rows 0, 1, 2, ….
type set struct {
	name string
	// lanes is the number of values in a vector.
	lanes int

	dot   func(x, y []float64) float64
	axpy  func(dst []float64, a float64, x []float64)
	widen func(dst []float64, x []float32)

	rowLoops[float64]
	singles rowLoops[float32]

	// pack writes (row − centre) × scale across panels that begin step apart,
	// and fills its last vector with zeros.
	pack func(dst []float64, step int, row, centre []float64, scale float64)
	// tile adds sign × aᵀb to c. All three are parts of panels: a is depth × lanes,
	// b is depth × (vectors × lanes), and c is lanes × (vectors × lanes).
	tile tileFunc
	// packPair and tilePairs do the same in single precision, with the values of
	// two rows in the place of each double.
	packPair  func(dst []float64, step int, row, other, centre []float64, scale, otherScale float64)
	tilePairs tileFunc
}

// Value is what a matrix may hold. Singles are widened as they are read, so every
// result has the same bits as from the same numbers held as doubles.
type Value interface{ float32 | float64 }

// rowLoops are the loops that read a matrix.
type rowLoops[T Value] struct {
	mulRows     func(dst []float64, a []T, stride int, rows []int32, x []float64)
	mulVecPair  func(dst, other []float64, a []T, stride int, x, y []float64)
	mulVecNorms func(dst []float64, norms []float32, a []T, stride int, x, centre, scale []float64)
	addRows     func(dst []float64, a []T, stride int, rows []int32, weights []float64)
	moments     func(first, second []float64, a []T, stride int, weights, centre []float64) float64

	// dot2 writes the sums of so many lanes as it returns, and then what each has lost,
	// of the Compensated product of a + offsets with x.
	dot2 func(lanes []float64, a []T, x, offsets []float64) int
	// differ sets a bit for each of 8 × len(marks) values in which x and y differ.
	differ func(marks []byte, x, y []T)
}

// loops returns the active loops for a matrix of T.
func loops[T Value]() *rowLoops[T] {
	if doubles, ok := any(&active.rowLoops).(*rowLoops[T]); ok {
		return doubles
	}
	return any(&active.singles).(*rowLoops[T])
}

type tileFunc func(c, a, b []float64, depth, vectors int, sign float64)

// panelVectors is the width of a panel, in vectors. Three leave a tile's sums,
// one row of b and one entry of a just room in sixteen registers.
const panelVectors = 3

// panelWidth is the number of columns in a panel: a strip of a matrix, copied so
// that its rows are adjacent in memory (Goto and van de Geijn 2008).
func (s *set) panelWidth() int { return panelVectors * s.lanes }

var active *set

func init() { active = choose(native()) }

// Name returns the instruction set in use: "avx512", "avx2" or "go".
func Name() string { return active.name }
