package main

import (
	"cmp"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"google.golang.org/protobuf/proto"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/atomicfile"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/export"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/matrixfile"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/report"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/terminal"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
)

// maxReportedSteps bounds the progress events that are kept for a report.
const maxReportedSteps = 2000

// outputFlags name the files in which a command's result is saved.
type outputFlags struct {
	path, report string
	// subject is the command's argument, by which a report names its input.
	subject string
	// from supplies the labels of rows, and is nil unless a file was read.
	from  *source
	steps []*pb.Progress
	audit
}

// register adds --output, and checks the files ahead of the command's work.
func (o *outputFlags) register(cmd *cobra.Command) {
	cmd.Flags().StringVarP(&o.path, "output", "o", "", "also write the result to this .csv, .json or .xlsx `FILE`")
	run := cmd.RunE
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := cmp.Or(checkOutput(cmd, args, "output", ".csv", ".json", ".xlsx"), checkOutput(cmd, args, "report", ".html", ".htm")); err != nil {
			return err
		}
		if len(args) > 0 && args[0] != "-" {
			o.subject = filepath.Base(args[0])
		}
		return run(cmd, args)
	}
}

// registerWithReport adds --report as well.
func (o *outputFlags) registerWithReport(cmd *cobra.Command) {
	o.register(cmd)
	cmd.Flags().StringVar(&o.report, "report", "", "also draw the result in this self-contained .html `FILE`")
}

func extension(path string) string { return strings.ToLower(filepath.Ext(path)) }

func checkOutput(cmd *cobra.Command, args []string, name string, extensions ...string) error {
	flag := cmd.Flag(name)
	if flag == nil || !flag.Changed {
		return nil
	}
	path := flag.Value.String()
	if !slices.Contains(extensions, extension(path)) {
		return usagef("--%s %q: the name must end in one of %s", name, path, strings.Join(extensions, ", "))
	}
	if slices.ContainsFunc(args, func(input string) bool { return sameFile(path, input) }) {
		return usagef("--%s would replace the input, %s", name, path)
	}
	// To replace the files of --current and --warm-start is how holdings roll forward.
	for _, other := range []string{"problem", "model", "save-model", "envelope"} {
		if flag := cmd.Flag(other); flag != nil && sameFile(path, flag.Value.String()) {
			return usagef("--%s and --%s name the same file, %s", name, other, path)
		}
	}
	return atomicfile.Check(path)
}

func sameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return filepath.Clean(a) == filepath.Clean(b) || errA == nil && errB == nil && os.SameFile(infoA, infoB)
}

// record keeps, for a report, an event in which the bounds moved.
func (o *outputFlags) record(p *pb.Progress) {
	if o.report != "" {
		o.steps = withStep(o.steps, p)
	}
}

func withStep(steps []*pb.Progress, p *pb.Progress) []*pb.Progress {
	if p.PartCount > 0 || len(steps) > 0 && !boundsMoved(steps[len(steps)-1], p) {
		return steps
	}
	return append(steps[:min(len(steps), maxReportedSteps-1)], &pb.Progress{LowerBound: p.LowerBound, UpperBound: p.UpperBound})
}

// deliver prints a result and saves it as the flags ask. One failure does not
// stop the rest. Illustrate is nil for a result that has no report.
func (a *app) deliver(result proto.Message, draw func(*terminal.Page), illustrate func() *report.Page) error {
	reported := a.saveReport(illustrate)
	// What was fetched only for a report is not part of the answer.
	switch r := result.(type) {
	case *pb.SolveResult:
		r.LossHistogram = nil
	case *pb.RegressResult:
		r.Points = nil
	}
	return cmp.Or(a.saveResult(result), reported, a.print(result, draw))
}

func (a *app) saveReport(illustrate func() *report.Page) error {
	if a.output.report == "" {
		return nil
	}
	if illustrate == nil {
		a.note("this kind of result has no report, so " + a.output.report + " is not written")
		return nil
	}
	page := illustrate()
	if a.output.subject != "" {
		page.Subject = a.output.subject + ": " + page.Subject
	}
	record, err := a.output.signature()
	if err != nil {
		return err
	}
	page.Sign(record)
	return atomicfile.Write(a.output.report, page.Write)
}

// saveResult leaves the file alone if there is no answer, since it may hold the
// positions of an earlier run.
func (a *app) saveResult(result proto.Message) error {
	path := a.output.path
	if path == "" {
		return nil
	}
	tables := export.Tables(result, a.output.from.label)
	if tables == nil {
		a.note("this result has no answer to save, so " + path + " is not written")
		return nil
	}
	return atomicfile.Write(path, func(w io.Writer) error {
		switch extension(path) {
		case ".csv":
			return export.WriteCSV(w, tables[0])
		case ".xlsx":
			return export.WriteWorkbook(w, tables)
		}
		text, err := marshalJSON(result)
		if err == nil {
			_, err = w.Write(text)
		}
		return err
	})
}

// writeEnvelopes moves the weights from the result to a file, if one is named.
func (a *app) writeEnvelopes(path string, result *pb.SolveResult, from *source) error {
	if path == "" {
		return nil
	}
	if len(result.Envelopes) == 0 {
		a.note("this result has no risk envelope, so " + path + " is not written")
		return nil
	}
	err := atomicfile.Write(path, func(w io.Writer) error { return matrixfile.WriteEnvelopes(w, result.Envelopes, from.label) })
	if err == nil {
		result.Envelopes = nil
	}
	return err
}
