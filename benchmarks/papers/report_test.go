package main

import (
	"io"
	"math"
	"testing"
)

func TestAFigureOutsideItsToleranceFailsTheRun(t *testing.T) {
	for ours, agrees := range map[float64]bool{1.05: true, 1.2: false, math.NaN(): false} {
		r := &report{out: io.Discard}
		r.compare("figure", 1, ours, 0.1)
		if err := r.verdict(); (err == nil) != agrees {
			t.Errorf("%v against 1 ± 0.1: %v", ours, err)
		}
	}
}
