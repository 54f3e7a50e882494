// Command asm writes the kernel package's assembly. Each loop is described once,
// and emitted for AVX2 and for AVX-512. It is a module of its own, so that avo
// stays out of tailopt's dependencies.
package main

import "github.com/mmcloughlin/avo/build"

func main() {
	build.ConstraintExpr("amd64,!noasm")
	for _, s := range []isa{avx2(), avx512()} {
		s.dot()
		s.axpy()
		for _, m := range []matrix{{s, 8}, {s, 4}} {
			m.mulRows()
			m.mulVecPair()
			m.mulVecNorms()
			m.addRows()
			m.moments()
			m.dot2()
			m.differ()
		}
		s.widen()
		s.pack()
		s.packPair()
		s.tile("tile", false)
		s.tile("tilePairs", true)
	}
	build.Generate()
}
