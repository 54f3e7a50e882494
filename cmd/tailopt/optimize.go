package main

import (
	"cmp"
	"context"

	"github.com/spf13/cobra"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/atomicfile"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/report"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/summary"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/terminal"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
)

type optimizeFlags struct {
	solveFlags
	envelope string
	job      detachFlags
}

func newOptimizeCommand(a *app) *cobra.Command {
	var f optimizeFlags
	cmd := &cobra.Command{
		Use:     "optimize FILE",
		Aliases: []string{"optimise"},
		Short:   "Find the portfolio or hedge of least risk",
		Long: `Find the best positions over the scenarios in FILE, or - for standard input,
or the id of a stored set.

FILE has a row for each scenario and a column for each instrument, whose cells
are gains per unit. It may be CSV, TSV, gzip, xlsx, Parquet, Arrow or .npy,
or a folder of parts. For a row for each trade and scenario, see --long.

Without --book or --problem, the portfolio is long only and fully invested.
Ctrl-C stops with the best answer so far, and its bounds.`,
		Example: `  tailopt optimize prices.csv --prices --measure cvar --level 0.95
  tailopt optimize pnl.parquet --book BOOK
  tailopt optimize returns.npy --problem mandate.yaml --json`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error { return a.optimize(cmd.Context(), args[0], &f) },
	}
	f.register(cmd)
	cmd.Flags().StringVar(&f.envelope, "envelope", "", "write the risk envelope, the scenarios' dual weights, to this CSV `FILE`")
	a.output.registerWithReport(cmd)
	f.job.register(a, cmd)
	return cmd
}

func (a *app) optimize(ctx context.Context, path string, f *optimizeFlags) error {
	t, err := a.prepare(ctx, path, &f.solveFlags)
	if err != nil {
		return err
	}
	if t.options.IncludeEnvelopes = f.envelope != ""; f.envelope != "" {
		if err := atomicfile.Check(f.envelope); err != nil {
			return err
		}
	}
	// Whoever watches a job may want a report.
	t.options.IncludeLossHistogram = a.output.report != "" || f.job.detached
	if f.job.detached {
		start := &pb.SolveStart{Problem: t.problem, Options: t.options}
		return t.locate(a.submit(ctx, &f.job, t.scenarios, &pb.JobSpec{Kind: &pb.JobSpec_Solve{Solve: start}}))
	}
	c, err := a.connect()
	if err != nil {
		return err
	}
	result, err := c.Solve(ctx, t.scenarios, t.problem, t.options, a.follow()...)
	if err != nil {
		return t.locate(err)
	}
	// The answer is printed even if a file cannot be written.
	return cmp.Or(a.writeEnvelopes(f.envelope, result, t.source), a.printSolve(result, t.problem, t.source))
}

// printSolve prints a result, and returns its outcome. The problem and the source
// add names and dates, and may be nil.
func (a *app) printSolve(result *pb.SolveResult, problem *pb.Problem, from *source) error {
	err := a.deliver(result,
		func(page *terminal.Page) { summary.Solve(page, result, problem, from.label) },
		func() *report.Page { return report.Solve(result, problem, a.output.steps, from.label) })
	if err != nil {
		return err
	}
	return outcome(result.Status)
}
