package main

import (
	"context"
	"math"
	"time"

	"github.com/spf13/cobra"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/tailopt/tailopt/client"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/report"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/summary"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/table"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/terminal"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/scenario"
)

type studyFlags struct {
	cmd   *cobra.Command
	input inputFlags
	job   detachFlags

	design      pb.StudyStart
	instruments int
	timeLimit   time.Duration
}

var studyFieldFlags = map[string]string{
	"level": "--level", "degrees_of_freedom": "--degrees-of-freedom", "sample_sizes": "--sizes", "repetitions": "--repetitions",
	"tolerance": "--tolerance", "time_limit": "--time-limit", "instrument_count": "--instruments",
	"bounds": "--min and --max", "bounds.min": "--min", "bounds.max": "--max",
}

func newStudyCommand(a *app) *cobra.Command {
	var f studyFlags
	f.cmd = &cobra.Command{
		Use:   "study [FILE]",
		Short: "Find how many scenarios are enough",
		Long: `Draw samples from a normal or Student-t model whose best fully invested portfolio
is known exactly, solve each, and report how far the answers are from the best.

The model has zero means, and the covariance of FILE as its scale matrix. Without
FILE it is a made-up stock market. Ctrl-C stops with the samples solved so far.`,
		Example: `  tailopt study prices.csv --prices --degrees-of-freedom 5 --level 0.999
  tailopt study --instruments 10 --sizes 500,5000 --measure cvar --level 0.95`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error { return a.study(cmd.Context(), args, &f) },
	}
	flags := f.cmd.Flags()
	flags.SortFlags = false
	measures := []pb.Measure{pb.Measure_MEASURE_EXPECTILE, pb.Measure_MEASURE_CVAR}
	choiceFlag(f.cmd, "measure", "the risk to minimise (default expectile)", []string{"expectile", "cvar"}, func(i int) { f.design.Measure = measures[i] })
	f.design.Level = flags.Float64("level", defaultLevel, "its confidence `L`")
	f.design.DegreesOfFreedom = flags.Float64("degrees-of-freedom", math.Inf(1), "the model's tail index `NU`, above 1; infinite is normal")
	flags.Int64SliceVar(&f.design.SampleSizes, "sizes", []int64{1000, 10_000, 100_000}, "the counts `N,…` of scenarios to try")
	flags.Int32Var(&f.design.Repetitions, "repetitions", 100, "`N` samples of each size")
	flags.Uint64Var(&f.design.Seed, "seed", 1, "the same seed `N` gives the same samples")
	f.design.Bounds = &pb.Range{
		Min: flags.Float64("min", 0, "the least position, as a `FRACTION` of wealth; -inf for none"),
		Max: flags.Float64("max", math.Inf(1), "the greatest position, as a `FRACTION` of wealth"),
	}
	f.design.Tolerance = flags.Float64("tolerance", 0.05, "the suboptimality that counts as enough, as a `FRACTION`")
	flags.IntVar(&f.instruments, "instruments", 25, "without FILE: `N` instruments")
	flags.DurationVar(&f.timeLimit, "time-limit", 0, "stop with the samples solved so far after this `TIME`, such as 30s")
	f.input.register(f.cmd)
	a.output.registerWithReport(f.cmd)
	f.job.register(a, f.cmd)
	return f.cmd
}

func (a *app) study(ctx context.Context, args []string, f *studyFlags) error {
	if f.design.Repetitions == 0 {
		return usagef("--repetitions must be at least 1")
	}
	if f.timeLimit != 0 {
		f.design.TimeLimit = durationpb.New(f.timeLimit)
	}
	scenarios, err := a.studyScenarios(ctx, args, f)
	if err != nil {
		return asFlag(err, studyFieldFlags)
	}
	if f.job.detached {
		return asFlag(a.submit(ctx, &f.job, scenarios, &pb.JobSpec{Kind: &pb.JobSpec_Study{Study: &f.design}}), studyFieldFlags)
	}
	c, err := a.connect()
	if err != nil {
		return err
	}
	result, err := c.Study(ctx, scenarios, &f.design, a.follow()...)
	if err != nil {
		return asFlag(err, studyFieldFlags)
	}
	return a.printStudy(result)
}

// studyScenarios returns the scenarios whose covariance makes the model.
func (a *app) studyScenarios(ctx context.Context, args []string, f *studyFlags) (client.Scenarios, error) {
	if len(args) == 1 {
		if f.cmd.Flags().Changed("instruments") {
			return client.Scenarios{}, usagef("--instruments conflicts with FILE, whose columns are the instruments")
		}
		from, err := a.open(ctx, args[0], &f.input, f.input.options(table.Positions))
		if err != nil {
			return client.Scenarios{}, err
		}
		return from.scenarios, nil
	}
	if f.instruments < 2 || f.instruments > 2000 {
		return client.Scenarios{}, usagef("--instruments must be from 2 to 2000, not %d; for more, give a FILE", f.instruments)
	}
	market, err := scenario.FactorModel{Instruments: f.instruments, Seed: 1}.Simulator()
	if err != nil {
		return client.Scenarios{}, err
	}
	history, err := market.Matrix(2000 + 4*f.instruments)
	if err != nil {
		return client.Scenarios{}, err
	}
	return client.Matrix(history), nil
}

// printStudy prints a study, and returns its outcome.
func (a *app) printStudy(result *pb.StudyResult) error {
	if err := a.deliver(result, func(page *terminal.Page) { summary.Study(page, result) }, func() *report.Page { return report.Study(result) }); err != nil {
		return err
	}
	if result.StoppedBy != pb.StopReason_STOP_REASON_UNSPECIFIED {
		return exitStopped
	}
	return nil
}
