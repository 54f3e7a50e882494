package riskcore

import "github.com/tailopt/tailopt/internal/kernel"

// blockSize is the number of losses that are summed together. It is fixed so
// that rounding does not depend on the number of cores.
const blockSize = 1 << 13

// parallelBlocks is the count of blocks from which waking other cores pays.
const parallelBlocks = 12

// inBlocks applies f to consecutive blocks of a vector, on all cores if it is
// long, and returns the results in order.
func inBlocks[T any](losses, weights []float64, f func(losses, weights []float64) T) []T {
	results := make([]T, kernel.BlockCount(len(losses), blockSize))
	work := func(block, from, to int) {
		if weights == nil {
			results[block] = f(losses[from:to], nil)
		} else {
			results[block] = f(losses[from:to], weights[from:to])
		}
	}
	if len(results) >= parallelBlocks {
		kernel.Blocks(len(losses), blockSize, work)
		return results
	}
	for block := range results {
		work(block, block*blockSize, min((block+1)*blockSize, len(losses)))
	}
	return results
}

// usable reports whether there are any losses. It panics if the weights do not
// match them.
func usable(losses, weights []float64) bool {
	if weights != nil && len(weights) != len(losses) {
		panic("riskcore: losses and weights differ in length")
	}
	return len(losses) > 0
}

func weightAt(weights []float64, i int) float64 {
	if weights == nil {
		return 1
	}
	return weights[i]
}
