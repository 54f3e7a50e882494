package main

import (
	"cmp"
	"context"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/atomicfile"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/formula"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/label"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/table"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
)

type regressFlags struct {
	cmd   *cobra.Command
	input inputFlags
	job   detachFlags
	// fitting names the flags that have no meaning in a prediction.
	fitting []string

	problem    pb.RegressionProblem
	options    pb.RegressionOptions
	quadrature pb.Quadrature
	locality   pb.RegressionLocality
	inference  pb.RegressionInference

	terms, near       []string
	point             []*pb.NamedValue
	gap, threshold    float64
	timeLimit         time.Duration
	model, savedModel string
}

var regressFieldFlags = map[string]string{
	"response": "--response", "predictors": "--predictors", "terms": "--term", "levels": "--level", "no_intercept": "--no-intercept",
	"formulation": "--formulation", "quadrature": "--quadrature", "quadrature.intervals": "--intervals",
	"locality.point": "--near", "locality.bandwidth": "--bandwidth", "inference.estimator": "--inference",
	"inference.confidence": "--confidence", "inference.resamples": "--resamples",
	"options.relative_gap": "--gap", "options.time_limit": "--time-limit", "failure_threshold": "--threshold",
}

func (f *regressFlags) register() {
	flags := f.cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&f.problem.Response, "response", "", "the column `COL` to explain")
	flags.StringSliceVar(&f.problem.Predictors, "predictors", nil, "the columns `COL,…` that explain it (default: all others, unless there is a --term)")
	flags.StringArrayVar(&f.terms, "term", nil, "add a basis term by its `FORMULA`, such as x^2, x*y or ratio=(x/y)^2; repeat the flag")
	flags.BoolVar(&f.problem.NoIntercept, "no-intercept", false, "fit through the origin; for least-squares, quantile and expectile")
	enumFlag(f.cmd, &f.problem.Kind, "kind", "", "what to fit (default least-squares)")
	flags.Float64SliceVar(&f.problem.Levels, "level", nil, "the confidences `L,…` to fit; with --model, those at which to describe the predictions")
	enumFlag(f.cmd, &f.problem.Formulation, "formulation", "", "what to solve (default deviation)")
	enumFlag(f.cmd, &f.quadrature.Rule, "quadrature", "exact", "how to integrate the superquantile's deviation")
	flags.Int32Var(&f.quadrature.Intervals, "intervals", 1000, "the quadrature's `N` intervals")
	flags.StringSliceVar(&f.near, "near", nil, "weigh the rows by their nearness to the point `COL=VALUE,…`")
	enumFlag(f.cmd, &f.locality.Kernel, "kernel", "", "how those weights fall (default inverse-distance)")
	flags.Float64Var(&f.locality.Bandwidth, "bandwidth", 0, "the kernel's width `H`, in standard deviations (default: from the data)")
	enumFlag(f.cmd, &f.inference.Estimator, "inference", "auto", "add standard errors and confidence intervals")
	flags.Float64Var(&f.inference.Confidence, "confidence", 0, "add intervals of this coverage `C` (default 0.95)")
	flags.Int32Var(&f.inference.Resamples, "resamples", 0, "add intervals from `N` bootstrap fits (default 200)")
	flags.Uint64Var(&f.inference.Seed, "seed", 0, "the bootstrap's `SEED`")
	flags.Float64Var(&f.gap, "gap", 0, "stop when the bounds on the error are within this fraction `G` (default 1e-7, or better)")
	flags.DurationVar(&f.timeLimit, "time-limit", 0, "stop with the best answer so far after this `TIME`, such as 30s")
	flags.StringVar(&f.savedModel, "save-model", "", "write the fitted model to this JSON `FILE`")
	flags.VisitAll(func(flag *pflag.Flag) {
		if flag.Name != "level" {
			f.fitting = append(f.fitting, flag.Name)
		}
	})
	flags.StringVar(&f.model, "model", "", "predict with the model in this `FILE`, from --save-model or --json")
	flags.Float64Var(&f.threshold, "threshold", 0, "with --model: a prediction above this `VALUE` is a failure")
	f.input.register(f.cmd)
}

// complete turns the flags into the problem and the options, with the columns as
// they were typed.
func (f *regressFlags) complete(path string, note func(string)) error {
	changed := func(names ...string) bool { return slices.ContainsFunc(names, f.cmd.Flags().Changed) }
	exact := f.quadrature.Rule == pb.QuadratureRule_QUADRATURE_RULE_UNSPECIFIED
	switch {
	case f.problem.Response == "":
		return usagef("name the column to explain with --response, or predict with --model")
	case changed("threshold"):
		return usagef("--threshold needs --model")
	case changed("level") && !changed("kind"):
		return usagef("--level needs --kind quantile, expectile, expectile-linear or superquantile")
	case changed("intervals") && exact:
		return usagef("--intervals needs --quadrature left, right or simpson; for confidence intervals, use --inference")
	case changed("seed") && f.inference.Estimator == pb.IntervalEstimator_INTERVAL_ESTIMATOR_SANDWICH:
		return usagef("--seed conflicts with --inference sandwich: only the bootstrap is random")
	case changed("kernel", "bandwidth") && !changed("near"):
		return usagef("--kernel and --bandwidth need --near")
	case changed("intervals") && f.quadrature.Intervals == 0, changed("resamples") && f.inference.Resamples == 0, changed("confidence") && f.inference.Confidence == 0:
		return usagef("--intervals, --resamples and --confidence must be positive")
	}
	if f.savedModel != "" {
		if sameFile(f.savedModel, path) {
			return usagef("--save-model would replace the input, %s", path)
		}
		why := "there is no model yet; --model reads what jobs watch --json prints"
		if err := cmp.Or(conflict(f.cmd, why, "detach", "save-model"), atomicfile.Check(f.savedModel)); err != nil {
			return err
		}
	}

	f.problem.Kind = cmp.Or(f.problem.Kind, pb.RegressionKind_REGRESSION_KIND_LEAST_SQUARES)
	if f.problem.Kind == pb.RegressionKind_REGRESSION_KIND_LEAST_SQUARES && changed("level") {
		note("least squares has no level, so --level is not used")
		f.problem.Levels = nil
	}
	if !exact {
		f.problem.Quadrature = &f.quadrature
	}
	if changed("inference", "confidence", "resamples", "seed", "report") { // a report draws bands
		if f.problem.Inference = &f.inference; changed("resamples", "seed") {
			f.inference.Estimator = cmp.Or(f.inference.Estimator, pb.IntervalEstimator_INTERVAL_ESTIMATOR_BOOTSTRAP)
		}
	}
	if changed("gap") {
		f.options.RelativeGap = &f.gap
	}
	f.options.TimeLimit = durationpb.New(f.timeLimit)
	return f.parse()
}

// parse reads the formulas and the point.
func (f *regressFlags) parse() error {
	for _, text := range f.terms {
		term, err := formula.Parse(text)
		if err != nil {
			return usagef("--term %q: %v", text, err)
		}
		f.problem.Terms = append(f.problem.Terms, term)
	}
	for _, text := range f.near {
		at := strings.LastIndex(text, "=")
		value, err := strconv.ParseFloat(strings.TrimSpace(text[at+1:]), 64)
		if at < 0 || err != nil {
			return usagef("--near %q is not a column and a number, as in age=40", text)
		}
		f.point = append(f.point, &pb.NamedValue{Name: text[:at], Value: value})
	}
	return nil
}

// open reads the columns that the problem uses, and gives it their spellings.
func (f *regressFlags) open(ctx context.Context, a *app, path string) (*source, error) {
	p := &f.problem
	names := append([]*string{&p.Response}, factorColumns(p.Terms)...)
	for k := range p.Predictors {
		names = append(names, &p.Predictors[k])
	}
	for _, coordinate := range f.point {
		names = append(names, &coordinate.Name)
	}
	from, err := a.openColumns(ctx, path, &f.input, names, len(p.Predictors)+len(p.Terms) == 0)
	if err != nil || len(f.point) == 0 {
		return from, err
	}
	p.Locality, f.locality.Point = &f.locality, map[string]float64{}
	for _, coordinate := range f.point {
		if _, repeated := f.locality.Point[coordinate.Name]; repeated {
			return nil, usagef("--near gives %q twice", coordinate.Name)
		}
		f.locality.Point[coordinate.Name] = coordinate.Value
	}
	return from, nil
}

func factorColumns(terms []*pb.RegressionTerm) (names []*string) {
	for _, term := range terms {
		for _, factor := range term.Factors {
			names = append(names, &factor.Column)
		}
	}
	return names
}

// openColumns opens the named columns, or all, and replaces each name by the
// source's own spelling of it.
func (a *app) openColumns(ctx context.Context, path string, in *inputFlags, names []*string, all bool) (*source, error) {
	options := in.options(table.Variables)
	options.SuspectPrices = false
	if in.chosen.Losses {
		a.note("a regression takes columns as they are, and a high level is about their high values, so --losses changes nothing")
	}
	for _, name := range names {
		if !all && !slices.Contains(options.Columns, *name) {
			options.Columns = append(options.Columns, *name)
		}
	}
	from, err := a.open(ctx, path, in, options)
	if err != nil {
		return nil, err
	}
	index := label.NewIndex("column", from.names)
	for _, name := range names {
		if *name, err = index.Resolve(*name); err != nil {
			return nil, usagef("%v", err)
		}
	}
	return from, nil
}
