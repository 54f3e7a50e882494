// Package kernel holds the dense loops in which a solve spends its time:
// products of a row-major matrix with a vector, weighted sums of its rows, its
// Gram matrix, and the Cholesky factorisation. A matrix may hold singles, which
// are widened as they are loaded.
//
// Each innermost loop exists in Go and, on amd64, in generated assembly for
// AVX2 and AVX-512. The widest set that the processor supports, and that agrees
// with the Go loops at start-up, is used. The noasm build tag leaves only Go.
//
// A result may differ in its last bits between sets, but never depends on the
// number of threads. Shapes that do not fit their slices panic.
package kernel

//go:generate go -C asm run . -pkg kernel -out ../simd_amd64.s -stubs ../simd_amd64.go
