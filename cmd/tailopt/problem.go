package main

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/label"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/problemfile"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/summary"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/table"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/solver"
)

const defaultLevel = 0.99

// solveFlags say what to solve and how, for optimize and frontier.
type solveFlags struct {
	cmd   *cobra.Command
	input inputFlags

	measure                     pb.Measure
	level                       float64
	parameters                  pb.Risk
	books                       []string
	problem, current, warmStart string

	method           pb.Method
	engine           pb.Engine
	gap, absoluteGap float64
	timeLimit        time.Duration
}

func (f *solveFlags) register(cmd *cobra.Command) {
	f.cmd = cmd
	flags := cmd.Flags()
	flags.SortFlags = false
	var measures []pb.Measure
	var words []string
	for _, measure := range solver.Measures() {
		if traits := measure.Traits(); !traits.HasMix { // a mix needs a problem file
			measures, words = append(measures, pb.Measure(measure)), append(words, strings.ReplaceAll(traits.Key, "_", "-"))
		}
	}
	choiceFlag(cmd, "measure", "the risk to minimise (default expectile)", words, func(i int) { f.measure = measures[i] })
	flags.Float64Var(&f.level, "level", defaultLevel, "the confidence `L` of a measure that has one")
	registerParameters(cmd, &f.parameters)
	flags.StringArrayVar(&f.books, "book", nil, "hold one unit of the column `COL`, and hedge it with the others, unconstrained")
	flags.StringVar(&f.problem, "problem", "", "read the whole problem from this YAML or JSON `FILE`")
	flags.StringVar(&f.current, "current", "", "read today's positions from this `FILE`")
	flags.StringVar(&f.warmStart, "warm-start", "", "start from the positions in this `FILE`")
	enumFlag(cmd, &f.method, "method", "auto", "how to partition the scenarios")
	enumFlag(cmd, &f.engine, "engine", "auto", "how to solve the masters")
	flags.Float64Var(&f.gap, "gap", 1e-7, "stop when the bounds are within this fraction `G` of each other")
	flags.Float64Var(&f.absoluteGap, "absolute-gap", 0, "or within this amount `G`, in the objective's units (default: rounding level)")
	flags.DurationVar(&f.timeLimit, "time-limit", 0, "stop with the best answer so far after this `TIME` of solving, such as 30s")
	f.input.register(cmd)
	f.input.registerPositions()
}

// task is a solve that is ready to be sent.
type task struct {
	*source
	problem *pb.Problem
	options *pb.SolveOptions
	file    *problemfile.File // nil if flags gave the problem
}

// prepare opens the scenarios, and reads what refers to their names.
func (a *app) prepare(ctx context.Context, path string, f *solveFlags) (*task, error) {
	if err := f.check(path); err != nil {
		return nil, err
	}
	options := f.input.options(table.Positions)
	files, measures := a.fileOptions(&f.input), []pb.Measure{f.measure}
	var draft *problemfile.Draft
	if f.problem != "" {
		var err error
		if draft, err = problemfile.Open(f.problem, files); err != nil {
			return nil, err
		}
		measures = draft.Measures()
	}
	options.Named, options.Periods = f.books, slices.ContainsFunc(measures, hasPaths)
	source, err := a.open(ctx, path, &f.input, options)
	if err != nil {
		return nil, err
	}
	t := &task{source: source, options: f.options()}
	if f.problem == "" {
		t.problem, err = f.plainProblem(t.names)
	} else if t.file, err = draft.Problem(t.names); err == nil {
		t.problem = t.file.Problem
	}
	if err != nil {
		return nil, err
	}
	if f.current != "" {
		if len(t.problem.Current) > 0 {
			place, _ := t.file.Place("current")
			return nil, usagef("--current conflicts with the key current in %s", place)
		}
		if t.problem.Current, err = t.positions(f.current, files); err != nil {
			return nil, err
		}
		if err := leaveFixed(t.problem, f.current); err != nil {
			return nil, err
		}
	}
	if f.warmStart != "" {
		if t.options.WarmStart, err = t.positions(f.warmStart, files); err != nil {
			return nil, err
		}
		for name := range t.problem.Fixed {
			delete(t.options.WarmStart, name)
		}
	}
	return t, nil
}

func (f *solveFlags) check(path string) error {
	if err := conflict(f.cmd, "the problem file says it all", "problem", "measure", "level", "target", "path-length", "book"); err != nil {
		return err
	}
	if f.cmd.Flags().Changed("level") && !hasLevel(f.measure) {
		return usagef("--level conflicts with --measure %s, which has none", f.cmd.Flag("measure").Value)
	}
	for _, name := range []string{"problem", "current", "warm-start"} {
		if flag := f.cmd.Flag(name); flag.Changed && flag.Value.String() == "" {
			return usagef("--%s needs a file", name)
		}
	}
	files := []string{path, f.problem, f.current, f.warmStart, f.input.offsets}
	if len(slices.DeleteFunc(files, func(file string) bool { return file != "-" })) > 1 {
		return usagef("only one file can come from standard input")
	}
	return nil
}

func hasLevel(measure pb.Measure) bool {
	return summary.Traits(cmp.Or(measure, pb.Measure_MEASURE_EXPECTILE)).HasLevel
}

func hasPaths(measure pb.Measure) bool { return summary.Traits(measure).HasPaths }

// registerParameters adds the flags for what only some measures take.
func registerParameters(cmd *cobra.Command, risk *pb.Risk) {
	cmd.Flags().Float64Var(&risk.Target, "target", 0, "the `GAIN` from which a partial moment or semideviation measures the shortfall")
	cmd.Flags().Int32Var(&risk.PathLength, "path-length", 0, "start a drawdown from zero every `N` rows")
}

// plainProblem is least risk: long only and fully invested, or a free hedge.
func (f *solveFlags) plainProblem(names []string) (*pb.Problem, error) {
	problem := &pb.Problem{
		Objective: pb.Objective_OBJECTIVE_MIN_RISK,
		Risk:      &pb.Risk{Measure: cmp.Or(f.measure, pb.Measure_MEASURE_EXPECTILE), Target: f.parameters.Target, PathLength: f.parameters.PathLength},
	}
	if hasLevel(f.measure) {
		problem.Risk.Level = f.level
	}
	if len(f.books) == 0 {
		problem.Budget, problem.Bounds = &pb.Range{Min: new(1.0), Max: new(1.0)}, &pb.Range{Min: new(0.0)}
		return problem, nil
	}
	problem.Fixed = map[string]float64{}
	columns := label.NewIndex("column", names)
	for _, book := range f.books {
		name, err := columns.Resolve(book)
		if err != nil {
			return nil, usagef("--book: %v", err)
		}
		if problem.Fixed[name]++; problem.Fixed[name] > 1 {
			return nil, usagef("--book names %q twice", name)
		}
	}
	return problem, nil
}

// leaveFixed takes the fixed positions out of the current ones, since a file that
// an earlier solve wrote lists both.
func leaveFixed(problem *pb.Problem, file string) error {
	for _, name := range slices.Sorted(maps.Keys(problem.Fixed)) {
		fixed := problem.Fixed[name]
		if current, listed := problem.Current[name]; listed && math.Abs(current-fixed) > 1e-12*math.Abs(fixed) {
			return usagef("%s holds %v of %q, but the problem fixes it at %v", file, current, name, fixed)
		}
		delete(problem.Current, name)
	}
	return nil
}

func (f *solveFlags) options() *pb.SolveOptions {
	options := &pb.SolveOptions{Method: f.method, Engine: f.engine}
	if f.cmd.Flags().Changed("gap") {
		options.RelativeGap = &f.gap
	}
	if f.cmd.Flags().Changed("absolute-gap") {
		options.AbsoluteGap = &f.absoluteGap
	}
	if f.timeLimit != 0 {
		options.TimeLimit = durationpb.New(f.timeLimit)
	}
	return options
}

// fieldFlags are the flags that set fields of a request.
var fieldFlags = map[string]string{
	"risk.level": "--level", "risk.measure": "--measure", "fixed": "--book", "current": "--current",
	"risk.target": "--target", "risk.path_length": "--path-length",
	"options.method": "--method", "options.engine": "--engine", "options.time_limit": "--time-limit",
	"options.relative_gap": "--gap", "options.absolute_gap": "--absolute-gap", "options.warm_start": "--warm-start",
	"sweep.points": "--points", "sweep.returns": "--returns", "sweep.levels": "--levels", "sweep.max_positions": "--names",
}

// locate restates the server's complaint about a field in the user's terms: a
// line of the problem file, or a flag.
func (t *task) locate(err error) error {
	if bad, ok := errors.AsType[*scenario.InputError](err); ok && t.file != nil {
		if place, inProblem := t.file.Place(bad.Field); inProblem {
			located := *bad
			located.Field = place + ": " + bad.Field
			return &located
		}
	}
	return asFlag(err, fieldFlags)
}
