package main

import (
	"cmp"
	"context"
	"io"

	"github.com/spf13/cobra"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/atomicfile"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/report"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/summary"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/terminal"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
)

// reportedPoints is how many rows a report draws.
const reportedPoints = 1500

func newRegressCommand(a *app) *cobra.Command {
	var f regressFlags
	f.cmd = &cobra.Command{
		Use:   "regress FILE",
		Short: "Fit a mean, quantile, expectile or superquantile regression, or predict with one",
		Long: `Regress one column of FILE on others, with an intercept. FILE may be - for standard
input, or the id of a stored set. Columns are used as they are, so a high level is
about the high values of the response.

With --model, predict for the rows of FILE in place of fitting.
Ctrl-C stops a fit with the best answer so far, and its bounds.`,
		Example: `  tailopt regress homes.csv --response price --predictors area,age --kind quantile --level 0.1,0.5,0.9
  tailopt regress tests.csv --response damage --term '(load/strength)^2' --kind superquantile --level 0.9 --save-model m.json
  tailopt regress designs.csv --model m.json --level 0.99`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if cmd.Flags().Changed("model") {
				return a.predict(cmd.Context(), args[0], &f)
			}
			return a.regress(cmd.Context(), args[0], &f)
		},
	}
	f.register()
	a.output.registerWithReport(f.cmd)
	f.job.register(a, f.cmd)
	return f.cmd
}

func (a *app) regress(ctx context.Context, path string, f *regressFlags) error {
	if err := f.complete(path, a.note); err != nil {
		return err
	}
	from, err := f.open(ctx, a, path)
	if err != nil {
		return err
	}
	if f.job.detached || a.output.report != "" {
		f.problem.PlotPoints = reportedPoints // jobs watch may be asked for a report
	}
	if f.job.detached {
		start := &pb.RegressStart{Problem: &f.problem, Options: &f.options}
		return asFlag(a.submit(ctx, &f.job, from.scenarios, &pb.JobSpec{Kind: &pb.JobSpec_Regress{Regress: start}}), regressFieldFlags)
	}
	c, err := a.connect()
	if err != nil {
		return err
	}
	result, err := c.Regress(ctx, from.scenarios, &f.problem, &f.options, a.follow()...)
	if err != nil {
		return asFlag(err, regressFieldFlags)
	}
	// The answer is printed even if a file cannot be written.
	return cmp.Or(a.saveModel(f.savedModel, result.Model), a.printRegression(result, &f.problem, from))
}

func (a *app) saveModel(path string, model *pb.RegressionModel) error {
	if path == "" {
		return nil
	}
	if model == nil {
		a.note("this result has no model, so " + path + " is not written")
		return nil
	}
	text, err := marshalJSON(model)
	if err != nil {
		return err
	}
	return atomicfile.Write(path, func(w io.Writer) error {
		_, err := w.Write(text)
		return err
	})
}

// printRegression prints a result, and returns its outcome. The source adds dates,
// and may be nil.
func (a *app) printRegression(result *pb.RegressResult, problem *pb.RegressionProblem, from *source) error {
	err := a.deliver(result,
		func(page *terminal.Page) { summary.Regression(page, result, problem, from.label) },
		func() *report.Page { return report.Regression(result, problem) })
	return cmp.Or(err, outcome(result.Status))
}
