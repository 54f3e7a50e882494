//go:build !noasm

package kernel

import "golang.org/x/sys/cpu"

// native returns the assembly sets that this processor can run, the widest first.
// GODEBUG=cpu.avx512f=off or cpu.avx2=off withholds them.
func native() []*set {
	if !cpu.X86.HasAVX2 || !cpu.X86.HasFMA {
		return nil
	}
	if !cpu.X86.HasAVX512F || !cpu.X86.HasAVX512DQ || !cpu.X86.HasAVX512VL {
		return []*set{&avx2}
	}
	return []*set{&avx512, &avx2}
}

var avx2 = set{
	name:  "avx2",
	lanes: 4,
	dot:   dotAVX2,
	axpy:  axpyAVX2,
	widen: widenAVX2,
	rowLoops: rowLoops[float64]{
		mulRows:     mulRowsAVX2,
		mulVecPair:  mulVecPairAVX2,
		mulVecNorms: mulVecNormsAVX2,
		addRows:     addRowsAVX2,
		moments:     momentsAVX2,
		dot2:        dot2AVX2,
		differ:      differAVX2,
	},
	singles: rowLoops[float32]{
		mulRows:     mulRowsSinglesAVX2,
		mulVecPair:  mulVecPairSinglesAVX2,
		mulVecNorms: mulVecNormsSinglesAVX2,
		addRows:     addRowsSinglesAVX2,
		moments:     momentsSinglesAVX2,
		dot2:        dot2SinglesAVX2,
		differ:      differSinglesAVX2,
	},
	pack:      packAVX2,
	tile:      tileAVX2,
	packPair:  packPairAVX2,
	tilePairs: tilePairsAVX2,
}

var avx512 = set{
	name:  "avx512",
	lanes: 8,
	dot:   dotAVX512,
	axpy:  axpyAVX512,
	widen: widenAVX512,
	rowLoops: rowLoops[float64]{
		mulRows:     mulRowsAVX512,
		mulVecPair:  mulVecPairAVX512,
		mulVecNorms: mulVecNormsAVX512,
		addRows:     addRowsAVX512,
		moments:     momentsAVX512,
		dot2:        dot2AVX512,
		differ:      differAVX512,
	},
	singles: rowLoops[float32]{
		mulRows:     mulRowsSinglesAVX512,
		mulVecPair:  mulVecPairSinglesAVX512,
		mulVecNorms: mulVecNormsSinglesAVX512,
		addRows:     addRowsSinglesAVX512,
		moments:     momentsSinglesAVX512,
		dot2:        dot2SinglesAVX512,
		differ:      differSinglesAVX512,
	},
	pack:      packAVX512,
	tile:      tileAVX512,
	packPair:  packPairAVX512,
	tilePairs: tilePairsAVX512,
}
