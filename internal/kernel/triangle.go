package kernel

// A triangle holds the lower half of a square matrix, transposed into panels:
// entry (r, c), c ≤ r, is at panel(r / width)[c·width + r % width]. Tiles read
// and write it in place, and its padding spares them any edge case.
type triangle struct {
	order, width int
	values       []float64
}

// reshape makes room for a matrix of the given order, of no particular content.
func (t *triangle) reshape(order, width int) {
	t.order, t.width = order, width
	t.values = resize(t.values, t.offset(t.panels()))
}

func (t *triangle) panels() int { return BlockCount(t.order, t.width) }

func (t *triangle) offset(p int) int { return t.width * t.width * p * (p + 1) / 2 }

func (t *triangle) panel(p int) []float64 { return t.values[t.offset(p):t.offset(p+1)] }

// rows returns the range of the matrix's rows that panel p holds.
func (t *triangle) rows(p int) (from, to int) {
	return p * t.width, min((p+1)*t.width, t.order)
}

// update adds sign × aᵀb to one tile of panel p: the lanes columns from c on. It
// leaves out the vectors that lie wholly above the diagonal or past the last row.
func (t *triangle) update(tile tileFunc, p, c int, a, b []float64, depth int, sign float64) {
	from, to := t.rows(p)
	skip := max(c-from, 0)
	tile(t.panel(p)[c*t.width+skip:], a, b[skip:], depth, BlockCount(to-from-skip, t.width/panelVectors), sign)
}
