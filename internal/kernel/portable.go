package kernel

import "math"

const (
	portableLanes = 4
	portableWidth = panelVectors * portableLanes
)

var portable = set{
	name:      "go",
	lanes:     portableLanes,
	dot:       dotGo[float64, float64],
	axpy:      axpyGo[float64],
	widen:     widenGo,
	rowLoops:  rowLoopsGo[float64](),
	singles:   rowLoopsGo[float32](),
	pack:      packGo,
	tile:      tileGo,
	packPair:  packPairGo,
	tilePairs: tilePairsGo,
}

func rowLoopsGo[T Value]() rowLoops[T] {
	return rowLoops[T]{mulRowsGo[T], mulVecPairGo[T], mulVecNormsGo[T], addRowsGo[T], momentsGo[T], dot2Go[T], differGo[T]}
}

func rowAt(rows []int32, k int) int {
	if len(rows) == 0 {
		return k
	}
	return int(rows[k])
}

func dotGo[S, T Value](x []S, y []T) float64 {
	var s0, s1, s2, s3 float64
	for len(x) >= 4 && len(y) >= 4 {
		s0 += float64(x[0]) * float64(y[0])
		s1 += float64(x[1]) * float64(y[1])
		s2 += float64(x[2]) * float64(y[2])
		s3 += float64(x[3]) * float64(y[3])
		x, y = x[4:], y[4:]
	}
	for j, v := range x {
		s0 += float64(v) * float64(y[j])
	}
	return (s0 + s1) + (s2 + s3)
}

func axpyGo[T Value](dst []float64, a float64, x []T) {
	x = x[:len(dst)]
	for j, v := range x {
		dst[j] += a * float64(v)
	}
}

func widenGo(dst []float64, x []float32) {
	for j, v := range x[:len(dst)] {
		dst[j] = float64(v)
	}
}

func mulRowsGo[T Value](dst []float64, a []T, stride int, rows []int32, x []float64) {
	for k := range dst {
		dst[k] = dotGo(x, a[rowAt(rows, k)*stride:])
	}
}

func mulVecPairGo[T Value](dst, other []float64, a []T, stride int, x, y []float64) {
	for i := range dst {
		dst[i], other[i] = dotGo(x, a[i*stride:]), dotGo(y[:len(x)], a[i*stride:])
	}
}

func mulVecNormsGo[T Value](dst []float64, norms []float32, a []T, stride int, x, centre, scale []float64) {
	centre, scale = centre[:len(x)], scale[:len(x)]
	for i := range dst {
		row := a[i*stride:][:len(x)]
		dst[i] = dotGo(x, row)
		var sum float64
		for j, v := range row {
			z := (float64(v) - centre[j]) * scale[j]
			sum += z * z
		}
		norms[i] = float32(math.Sqrt(1 + sum))
	}
}

func addRowsGo[T Value](dst []float64, a []T, stride int, rows []int32, weights []float64) {
	for k, w := range weights {
		axpyGo(dst, w, a[rowAt(rows, k)*stride:])
	}
}

func momentsGo[T Value](first, second []float64, a []T, stride int, weights, centre []float64) float64 {
	first, second = first[:len(centre)], second[:len(centre)]
	var squares float64
	for i, w := range weights {
		row := a[i*stride:][:len(centre)]
		for j, v := range row {
			d := float64(v) - centre[j]
			first[j] += w * d
			second[j] += w * d * d
		}
		squares += dotGo(row, row)
	}
	return squares
}

func packGo(dst []float64, step int, row, centre []float64, scale float64) {
	for from := 0; from < len(row); from += portableWidth {
		part := row[from:min(from+portableWidth, len(row))]
		out := dst[from/portableWidth*step:][:portableWidth]
		for j, v := range part {
			out[j] = (v - centre[from+j]) * scale
		}
		clear(out[len(part):])
	}
}

// tileGo works on two rows of one vector at a time: eight sums are as many as
// the compiler keeps in registers on every architecture.
func tileGo(c, a, b []float64, depth, vectors int, sign float64) {
	for j := 0; j < vectors*portableLanes; j += portableLanes {
		for i := 0; i < portableLanes; i += 2 {
			var s0, s1, s2, s3, t0, t1, t2, t3 float64
			for k := 0; k < depth*portableWidth; k += portableWidth {
				p, q := (*[2]float64)(a[k+i:k+i+2]), (*[4]float64)(b[k+j:k+j+4])
				s0 += p[0] * q[0]
				s1 += p[0] * q[1]
				s2 += p[0] * q[2]
				s3 += p[0] * q[3]
				t0 += p[1] * q[0]
				t1 += p[1] * q[1]
				t2 += p[1] * q[2]
				t3 += p[1] * q[3]
			}
			s, t := c[i*portableWidth+j:][:4], c[(i+1)*portableWidth+j:][:4]
			s[0], s[1], s[2], s[3] = s[0]+sign*s0, s[1]+sign*s1, s[2]+sign*s2, s[3]+sign*s3
			t[0], t[1], t[2], t[3] = t[0]+sign*t0, t[1]+sign*t1, t[2]+sign*t2, t[3]+sign*t3
		}
	}
}

func packPairGo(dst []float64, step int, row, other, centre []float64, scale, otherScale float64) {
	for from := 0; from < len(row); from += portableWidth {
		out := dst[from/portableWidth*step:][:portableWidth]
		clear(out)
		for j := from; j < min(from+portableWidth, len(row)); j++ {
			low, high := float32((row[j]-centre[j])*scale), float32((other[j]-centre[j])*otherScale)
			out[j-from] = math.Float64frombits(uint64(math.Float32bits(high))<<32 | uint64(math.Float32bits(low)))
		}
	}
}

func tilePairsGo(c, a, b []float64, depth, vectors int, sign float64) {
	half := func(pair float64, shift int) float32 {
		return math.Float32frombits(uint32(math.Float64bits(pair) >> shift))
	}
	for i := range portableLanes {
		for j := range vectors * portableLanes {
			var low, high float32
			for k := 0; k < depth*portableWidth; k += portableWidth {
				low += half(a[k+i], 0) * half(b[k+j], 0)
				high += half(a[k+i], 32) * half(b[k+j], 32)
			}
			c[i*portableWidth+j] += sign * float64(low+high)
		}
	}
}
