package kernel

import (
	"math"
	"slices"
)

const (
	// slabDepth is the number of rows that one tile sums: two panels of this depth
	// stay in the first-level cache.
	slabDepth = 128
	// parallelWork is the number of multiplications that repays waking a core.
	parallelWork = 1 << 20
	// A Gram matrix up to narrowColumns wide is shared out by rows, into at most
	// maxParts partial sums. A wider one is shared out by panels of the result,
	// wideSlabs slabs at a time.
	narrowColumns = 256
	maxParts      = 32
	wideSlabs     = 8
	// cachedPanels of a slab stay in the second-level cache.
	cachedPanels = 10
)

// Gram sets dst, columns × columns, to Σ weights[i]·rowᵢ·rowᵢᵀ over the rows of
// a, on all cores. Weights are non-negative; nil means one for each row of a.
func Gram(dst, a []float64, columns int, weights []float64) {
	active.gram(dst, gramInput{a: a, stride: columns, columns: columns, weights: weights})
}

// Gram sets dst, len(centre) × len(centre), to
//
//	Σ weights[k]·(row(rows[k]) − centre)·(row(rows[k]) − centre)ᵀ
//
// on all cores. Weights are non-negative, and nil means ones. Nil rows means rows
// 0 to len(weights)−1, or every row of a if weights is nil too.
//
// In singles it is up to twice as fast, and good to about 1e-6 of the diagonal. The
// weighted values must then be such that single precision holds their squares.
func (u Until) Gram(dst, a []float64, stride int, rows []int32, weights, centre []float64, inSingles bool) {
	u.gram(dst, gramInput{a: a, stride: stride, rows: rows, weights: weights, centre: centre, inSingles: inSingles})
}

// GramOf is Gram for len(weights) rows that are not at hand as doubles. Read, which is
// called on all cores, writes the kth.
func (u Until) GramOf(dst []float64, read func(row []float64, k int), weights, centre []float64, inSingles bool) {
	require(weights != nil)
	u.gram(dst, gramInput{read: read, weights: weights, centre: centre, inSingles: inSingles})
}

func (u Until) gram(dst []float64, in gramInput) {
	// Without vectors, single precision is no faster.
	in.columns, in.until, in.inSingles = len(in.centre), u, in.inSingles && active != &portable
	active.gram(dst, in)
}

type gramInput struct {
	// read, if set, stands in for a, stride and rows.
	read func(row []float64, k int)

	a               []float64
	stride, columns int
	rows            []int32
	weights, centre []float64
	// inSingles packs two rows into each line of a slab, in single precision.
	inSingles bool
	until     Until
}

// row returns row k, in room if it has to be read, and the root of its weight.
func (in *gramInput) row(room []float64, k int) (values []float64, scale float64) {
	if scale = 1; in.weights != nil {
		scale = math.Sqrt(in.weights[k])
	}
	if in.read != nil {
		in.read(room, k)
		return room, scale
	}
	return in.a[rowAt(in.rows, k)*in.stride:][:in.columns], scale
}

func (in *gramInput) count() int {
	switch {
	case in.rows != nil:
		require(in.weights == nil || len(in.weights) >= len(in.rows))
		return len(in.rows)
	case in.weights != nil:
		return len(in.weights)
	default:
		return (len(in.a) + in.stride - in.columns) / in.stride
	}
}

// A gramJob is the recycled state of one Gram matrix.
type gramJob struct {
	gramInput
	set   *set
	tile  tileFunc
	zeros []float64
	sums  []triangle

	// slabs holds the rows [first, last), packed, when the job is shared by panels.
	slabs       slabs
	first, last int

	// The steps that Blocks runs, bound once.
	sumPart, packSlab, sumPanel func(block, from, to int)
}

type slabs struct{ values []float64 }

var (
	gramJobs  pool[gramJob]
	gramSlabs pool[slabs]
	gramRows  pool[slabs]
)

func (s *set) gram(dst []float64, in gramInput) {
	if in.columns == 0 || in.until.Closed() {
		return
	}
	count := in.count()
	require(len(dst) >= in.columns*in.columns)
	if in.read == nil {
		requireRows(in.a, in.stride, in.rows, count, in.columns)
	}

	g := gramJobs.get()
	if g.sumPart == nil {
		g.sumPart, g.packSlab, g.sumPanel = g.sumRows, g.packShared, g.sumShared
	}
	g.gramInput, g.set, g.tile = in, s, s.tile
	if in.inSingles {
		g.tile, count = s.tilePairs, BlockCount(count, 2)
	}
	if in.centre == nil {
		g.zeros = resize(g.zeros, in.columns)
		g.centre = g.zeros
	}
	if in.columns <= narrowColumns {
		g.shareByRows(count)
	} else {
		g.shareByPanels(count)
	}
	g.sums[0].mirror(in.until, dst)
	g.gramInput = gramInput{}
	gramJobs.put(g)
}

func (g *gramJob) shareByRows(count int) {
	size := max(2*parallelWork/(g.columns*g.columns), BlockCount(count, maxParts), 2*slabDepth)
	size = BlockCount(size, slabDepth) * slabDepth
	parts := max(BlockCount(count, size), 1)
	g.reshapeSums(parts)
	if count == 0 {
		clear(g.sums[0].values)
	}
	Blocks(count, size, g.sumPart)
	for _, part := range g.sums[1:parts] {
		g.set.axpy(g.sums[0].values, 1, part.values)
	}
}

func (g *gramJob) sumRows(part, from, to int) {
	sum := &g.sums[part]
	clear(sum.values)
	slab := gramSlabs.get()
	slab.values = resize(slab.values, g.slabSize())
	for ; from < to && !g.until.Closed(); from += slabDepth {
		depth := min(slabDepth, to-from)
		g.pack(slab.values, from, depth)
		g.accumulate(sum, 0, sum.panels(), slab.values, depth)
	}
	gramSlabs.put(slab)
}

func (g *gramJob) shareByPanels(count int) {
	g.reshapeSums(1)
	for part := range slices.Chunk(g.sums[0].values, parallelWork) {
		if g.until.Closed() {
			return // fresh pages take long to touch
		}
		clear(part)
	}
	panels := g.sums[0].panels()
	g.slabs.values = resize(g.slabs.values, wideSlabs*g.slabSize())
	for g.first = 0; g.first < count && !g.until.Closed(); g.first = g.last {
		g.last = min(g.first+wideSlabs*slabDepth, count)
		Blocks(g.last-g.first, slabDepth, g.packSlab)
		Blocks(panels, min(1+panels/16, cachedPanels), g.sumPanel)
	}
}

func (g *gramJob) packShared(slab, from, to int) {
	g.pack(g.slabs.values[slab*g.slabSize():], g.first+from, to-from)
}

func (g *gramJob) sumShared(_, from, to int) {
	sum := &g.sums[0]
	for slab, row := 0, g.first; row < g.last && !g.until.Closed(); slab, row = slab+1, row+slabDepth {
		// The longest panels go first, so that the cores finish together.
		g.accumulate(sum, sum.panels()-to, sum.panels()-from, g.slabs.values[slab*g.slabSize():], min(slabDepth, g.last-row))
	}
}

func (g *gramJob) reshapeSums(parts int) {
	for len(g.sums) < parts {
		g.sums = append(g.sums, triangle{})
	}
	for i := range parts {
		g.sums[i].reshape(g.columns, g.set.panelWidth())
	}
}

// panelStep is the distance between the panels of a slab. The spare cache line
// keeps the pieces of a row from all falling into one set of the cache.
func (g *gramJob) panelStep() int { return slabDepth*g.set.panelWidth() + cacheLine/8 }

func (g *gramJob) slabSize() int { return g.sums[0].panels() * g.panelStep() }

// pack fills depth lines of a slab with rows, centred and times the root of their weights.
func (g *gramJob) pack(slab []float64, from, depth int) {
	width, step, count := g.set.panelWidth(), g.panelStep(), g.count()
	var room, otherRoom []float64
	if g.read != nil {
		rooms := gramRows.get()
		defer gramRows.put(rooms)
		rooms.values = resize(rooms.values, 2*g.columns)
		room, otherRoom = rooms.values[:g.columns], rooms.values[g.columns:]
	}
	for k := range depth {
		if !g.inSingles {
			row, scale := g.row(room, from+k)
			g.set.pack(slab[k*width:], step, row, g.centre, scale)
			continue
		}
		row, scale := g.row(room, 2*(from+k))
		other, otherScale := row, 0.0
		if next := 2*(from+k) + 1; next < count {
			other, otherScale = g.row(otherRoom, next)
		}
		g.set.packPair(slab[k*width:], step, row, other, g.centre, scale, otherScale)
	}
}

// accumulate adds a slab's share of the panels [first, last) to sum.
func (g *gramJob) accumulate(sum *triangle, first, last int, slab []float64, depth int) {
	step := g.panelStep()
	for q := range last {
		from, to := sum.rows(q)
		for p := max(first, q); p < last; p++ {
			for c := from; c < to; c += g.set.lanes {
				sum.update(g.tile, p, c, slab[q*step+c-from:], slab[p*step:], depth, 1)
			}
		}
	}
}

// mirror writes t into both halves of a row-major matrix.
func (t *triangle) mirror(until Until, dst []float64) {
	for p := 0; p < t.panels() && !until.Closed(); p++ {
		from, to := t.rows(p)
		panel := t.panel(p)
		for c := range to {
			for r := max(from, c); r < to; r++ {
				v := panel[c*t.width+r-from]
				dst[r*t.order+c], dst[c*t.order+r] = v, v
			}
		}
	}
}
