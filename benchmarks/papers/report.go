package main

import (
	"fmt"
	"io"
	"math"
)

// A report sets published figures beside ours, and counts those that disagree.
type report struct {
	out              io.Writer
	compared, missed int
}

// heading starts a table.
func (r *report) heading(title string) {
	fmt.Fprintf(r.out, "\n### %s\n\n| Figure | Paper | Ours | Allowed difference | Agrees |\n|---|--:|--:|--:|---|\n", title)
}

// compare adds a row to the table.
func (r *report) compare(label string, theirs, ours, tolerance float64) {
	agrees := "yes"
	if r.compared++; !(math.Abs(ours-theirs) <= tolerance) {
		agrees = "NO"
		r.missed++
	}
	fmt.Fprintf(r.out, "| %s | %.6g | %.4g | %.2g | %s |\n", label, theirs, ours, tolerance, agrees)
}

func (r *report) verdict() error {
	fmt.Fprintf(r.out, "\n%d of %d figures agree.\n", r.compared-r.missed, r.compared)
	if r.missed > 0 {
		return fmt.Errorf("%d figures differ from the papers' by more than is allowed", r.missed)
	}
	return nil
}
