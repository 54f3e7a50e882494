package main

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/atomicfile"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/label"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/problemfile"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/report"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/summary"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/table"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/terminal"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
)

type evaluateFlags struct {
	cmd   *cobra.Command
	input inputFlags

	request                        pb.EvaluateRequest
	risk                           pb.Risk
	quadrature                     pb.Quadrature
	positions, benchmark, envelope string
	typed                          []string
	scale, freedom                 float64
}

func newEvaluateCommand(a *app) *cobra.Command {
	var f evaluateFlags
	f.cmd = &cobra.Command{
		Use:   "evaluate FILE",
		Short: "Measure the risk of given positions",
		Long: `Measure the risk of positions on the scenarios in FILE, or - for standard input:
each position's contribution, the tail measures beside their closed forms, and the
risk quadrangles. A file of one column needs no positions, and is one unit of it.`,
		Example: `  tailopt evaluate prices.csv --prices --positions weights.csv --measure cvar --level 0.975
  tailopt evaluate pnl.csv --position BOOK=1 --position FUTURE=-0.4 --levels 0.95,0.99`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error { return a.evaluate(cmd.Context(), args[0], &f) },
	}
	flags := f.cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&f.positions, "positions", "", "read the positions from this `FILE`, such as one that optimize wrote")
	flags.StringArrayVar(&f.typed, "position", nil, "hold so many units of a column, as `COL=UNITS`; repeat the flag")
	flags.StringVar(&f.benchmark, "benchmark", "", "measure the loss less that of the positions in this `FILE`")
	enumFlag(f.cmd, &f.risk.Measure, "measure", "", "the risk to share out (default expectile)")
	flags.Float64Var(&f.risk.Level, "level", defaultLevel, "its confidence `L`")
	flags.BoolVar(&f.risk.Deviation, "deviation", false, "take the mean off the loss first")
	registerParameters(f.cmd, &f.risk)
	flags.Float64SliceVar(&f.request.Levels, "levels", nil, "report every measure at the confidences `L,…`, which mixed-cvar also mixes (default: --level)")
	flags.Float64SliceVar(&f.risk.Weights, "weights", nil, "mixed-cvar: the weights `W,…` of --levels")
	flags.Float64SliceVar(&f.request.K, "k", nil, "more levels, as the expectile's `K,…` = (1 - level)/(2 level - 1)")
	flags.Float64Var(&f.request.FailureThreshold, "threshold", 0, "the `LOSS` above which the positions fail")
	flags.Float64Var(&f.scale, "scale", 1, "multiply the quadrangles' deviations and errors by this `FACTOR`")
	enumFlag(f.cmd, &f.quadrature.Rule, "quadrature", "exact", "how to integrate the superquantile quadrangle")
	flags.Int32Var(&f.quadrature.Intervals, "intervals", 1000, "the quadrature's `N` intervals")
	flags.Float64Var(&f.freedom, "degrees-of-freedom", 0, "add the closed forms of a Student-t with the tail index `NU`, above 2")
	flags.BoolVar(&f.request.IncludeQuadrangleContributions, "contributions", false, "share out the risk of every quadrangle too")
	flags.StringVar(&f.envelope, "envelope", "", "write the risk envelope, the scenarios' weights, to this CSV `FILE`")
	f.input.register(f.cmd)
	f.input.registerPositions()
	a.output.registerWithReport(f.cmd)
	return f.cmd
}

func (a *app) evaluate(ctx context.Context, path string, f *evaluateFlags) error {
	if err := f.complete(path); err != nil {
		return err
	}
	from, err := f.open(ctx, a, path)
	if err != nil {
		return err
	}
	c, err := a.connect()
	if err != nil {
		return err
	}
	response, err := c.Evaluate(ctx, from.scenarios, &f.request)
	if err != nil {
		return asFlag(err, map[string]string{
			"risk.level": "--level", "risk.levels": "--levels", "risk.weights": "--weights", "levels": "--levels", "k": "--k",
			"risk.target": "--target", "risk.path_length": "--path-length",
			"failure_threshold": "--threshold", "scale": "--scale", "quadrature.intervals": "--intervals", "include_envelope": "--envelope",
			"degrees_of_freedom": "--degrees-of-freedom", "include_quadrangle_contributions": "--contributions",
		})
	}
	// The answer is printed even if the file cannot be written.
	written := a.writeEnvelopes(f.envelope, &pb.SolveResult{Envelopes: []*pb.Envelope{{Weights: response.Envelope}}}, from)
	if written == nil {
		response.Envelope = nil
	}
	return cmp.Or(written, a.deliver(response,
		func(page *terminal.Page) { summary.Evaluation(page, response, &f.request, from.label) },
		func() *report.Page { return report.Evaluation(response, &f.request, from.label) }))
}

// complete fills in the request from the flags that are not its fields.
func (f *evaluateFlags) complete(path string) error {
	changed := f.cmd.Flags().Changed
	if err := conflict(f.cmd, "give the positions one way", "positions", "position"); err != nil {
		return err
	}
	if path == "-" && (f.positions == "-" || f.benchmark == "-") || f.positions == "-" && f.benchmark == "-" {
		return usagef("only one file can come from standard input")
	}
	f.request.Risk = &f.risk
	f.risk.Measure = cmp.Or(f.risk.Measure, pb.Measure_MEASURE_EXPECTILE)
	if summary.Traits(f.risk.Measure).HasMix {
		f.risk.Levels = f.request.Levels
	}
	if !hasLevel(f.risk.Measure) {
		if changed("level") {
			return usagef("--level conflicts with --measure %s; use --levels", f.cmd.Flag("measure").Value)
		}
		f.risk.Level = 0
	}
	if f.quadrature.Rule != pb.QuadratureRule_QUADRATURE_RULE_UNSPECIFIED {
		f.request.Quadrature = &f.quadrature
	} else if changed("intervals") {
		return usagef("--intervals needs --quadrature left, right or simpson")
	}
	f.request.Scale = &f.scale
	if changed("degrees-of-freedom") {
		f.request.DegreesOfFreedom = &f.freedom
	}
	if f.request.IncludeEnvelope = f.envelope != ""; f.envelope != "" {
		return atomicfile.Check(f.envelope)
	}
	return nil
}

// open opens the scenarios, and reads the positions in them. The reader is told
// which are held, since the faults of the others are no matter.
func (f *evaluateFlags) open(ctx context.Context, a *app, path string) (*source, error) {
	options, files := f.input.options(table.Positions), a.fileOptions(&f.input)
	options.Periods = hasPaths(f.risk.Measure)
	var own, benchmark *problemfile.Holdings
	held := func(names []string) (held []string, err error) {
		if f.positions == "" {
			f.request.Positions, err = typedPositions(f.typed, names)
			held = slices.Collect(maps.Keys(f.request.Positions))
		} else if own, err = problemfile.ReadHoldings(f.positions, names, files); err == nil {
			held = own.Names()
		}
		if err == nil && f.benchmark != "" {
			if benchmark, err = problemfile.ReadHoldings(f.benchmark, names, files); err == nil {
				held = append(held, benchmark.Names()...)
			}
		}
		return held, err
	}
	given := f.positions != "" || len(f.typed) > 0
	if given {
		options.Held = held
	}
	for _, text := range f.typed {
		options.Named = append(options.Named, text[:max(strings.LastIndex(text, "="), 0)])
	}
	from, err := a.open(ctx, path, &f.input, options)
	switch {
	case err != nil || given:
	case len(from.names) > 1:
		err = usagef("there are %d instruments, so give --positions FILE or --position COL=UNITS", len(from.names))
	default:
		_, err = held(from.names)
		f.request.Positions = map[string]float64{from.names[0]: 1}
	}
	if err == nil && own != nil {
		f.request.Positions, err = own.Positions(from.cells())
	}
	if err == nil && benchmark != nil {
		f.risk.Benchmark, err = benchmark.Positions(from.cells())
	}
	return from, err
}

func typedPositions(typed, names []string) (map[string]float64, error) {
	columns, positions := label.NewIndex("column", names), map[string]float64{}
	for _, text := range typed {
		at := strings.LastIndex(text, "=")
		units, err := strconv.ParseFloat(strings.TrimSpace(text[at+1:]), 64)
		if at < 0 || err != nil {
			return nil, usagef("--position %q is not of the form COL=UNITS", text)
		}
		name, err := columns.Resolve(text[:at])
		if err != nil {
			return nil, usagef("--position: %v", err)
		}
		if _, twice := positions[name]; twice {
			return nil, usagef("--position names %q twice", name)
		}
		positions[name] = units
	}
	return positions, nil
}
