package report

import (
	"fmt"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/summary"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/terminal"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
)

// Study reports on a study of sampling error.
func Study(r *pb.StudyResult) *Page {
	p := &Page{Title: "Sampling error", Subject: fmt.Sprintf("%s in %.3f s", summary.Plural(len(r.SampleSizes), "sample size"), r.SolveSeconds)}
	if r.StoppedBy != pb.StopReason_STOP_REASON_UNSPECIFIED {
		p.Status = summary.StopWords(r.StoppedBy)
	}
	p.notify(r.Warnings...)
	p.figure("True least risk", r.TrueRisk, "")
	enough := "not reached"
	if r.SufficientSampleSize != nil {
		enough = terminal.Count(*r.SufficientSampleSize)
	}
	p.Figures = append(p.Figures, figure{"Enough scenarios", enough, fmt.Sprintf("nine samples in ten within %s%% of it", terminal.Number(100*r.Tolerance))})
	summary.SamplingErrors(p, r)
	return p
}
