package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/atomicfile"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/matrixfile"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/terminal"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/scenario"
)

// The models, in the order of their words.
const (
	studentModel = iota
	normalModel
	optionsModel
)

// modelFlags describe a simulation.
type modelFlags struct {
	cmd     *cobra.Command
	model   int
	rows    int
	seed    uint64
	factor  scenario.FactorModel
	options scenario.OptionBook
}

func (f *modelFlags) register(cmd *cobra.Command) {
	f.cmd = cmd
	flags := cmd.Flags()
	flags.SortFlags = false
	choiceFlag(cmd, "model", "what to simulate (default student-t)", []string{"student-t", "normal", "option-book"}, func(i int) { f.model = i })
	flags.IntVar(&f.rows, "rows", 10_000, "draw `N` scenarios")
	flags.Uint64Var(&f.seed, "seed", 1, "the same seed `N` gives the same model and scenarios")
	flags.IntVar(&f.factor.Instruments, "instruments", 101, "factor models: `N` columns, named x0, x1, …")
	flags.IntVar(&f.factor.Factors, "factors", 5, "factor models: `N` common factors")
	flags.BoolVar(&f.factor.ZeroMeans, "zero-means", false, "factor models: make every expected return zero")
	flags.Float64Var(&f.factor.DegreesOfFreedom, "degrees-of-freedom", 5, "student-t: the tail index `NU`, above 1")
	flags.IntVar(&f.options.Underlyings, "underlyings", 8, "option-book: `N` stocks, each of which adds 15 columns to BOOK")
	flags.IntVar(&f.options.HorizonDays, "horizon-days", 10, "option-book: `N` trading days")
}

// check refuses flags of another model, and zeros, which a model would take for its default.
func (f *modelFlags) check() error {
	foreign := [][]string{
		studentModel: {"underlyings", "horizon-days"},
		normalModel:  {"underlyings", "horizon-days", "degrees-of-freedom"},
		optionsModel: {"instruments", "factors", "zero-means", "degrees-of-freedom"},
	}
	for _, name := range foreign[f.model] {
		if f.cmd.Flags().Changed(name) {
			return usagef("--%s is for another --model", name)
		}
	}
	for _, name := range []string{"rows", "instruments", "factors", "degrees-of-freedom", "underlyings", "horizon-days"} {
		if value := f.cmd.Flag(name).Value.String(); value == "0" || value[0] == '-' {
			return usagef("--%s must be positive", name)
		}
	}
	return nil
}

func (f *modelFlags) simulator() (simulator *scenario.Simulator, err error) {
	if err := f.check(); err != nil {
		return nil, err
	}
	factor, options := f.factor, f.options
	factor.Seed, options.Seed = f.seed, f.seed
	if f.model == normalModel {
		factor.DegreesOfFreedom = 0
	}
	if f.model == optionsModel {
		simulator, err = options.Simulator()
	} else {
		simulator, err = factor.Simulator()
	}
	if bad, ok := errors.AsType[*scenario.InputError](err); ok {
		bad.Field = "--" + strings.ReplaceAll(strings.Replace(bad.Field, "_count", "s", 1), "_", "-")
	}
	return simulator, err
}

func newSimulateCommand(a *app) *cobra.Command {
	var f modelFlags
	var output string
	var format *matrixfile.Format
	cmd := &cobra.Command{
		Use:   "simulate",
		Short: "Write scenarios from a factor model or an option book",
		Long: `Write seeded scenarios, as they are drawn, so that any number of them fits.

The factor models give daily returns. The option book gives profits and losses,
repriced by Black–Scholes: BOOK, then the stocks and options that can hedge it.`,
		Example: `  tailopt simulate --rows 1000000 --output returns.npy
  tailopt simulate --model option-book | tailopt optimize - --book BOOK`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if a.json || cmd.Flags().Changed("server") {
				return usagef("simulate writes a table here, so --json and --server do not apply; scenarios simulate makes a set on a server")
			}
			return a.simulate(cmd.Context(), &f, output, format)
		},
	}
	f.register(cmd)
	cmd.Flags().StringVarP(&output, "output", "o", "-", "write to this `FILE`: .csv, .csv.gz or .npy")
	choiceFlag(cmd, "format", "the format, where no file name tells it", []string{"csv", "csv.gz", "npy"},
		func(i int) { format = &[]matrixfile.Format{matrixfile.CSV, matrixfile.GzipCSV, matrixfile.Npy}[i] })
	return cmd
}

func (a *app) simulate(ctx context.Context, f *modelFlags, output string, chosen *matrixfile.Format) error {
	simulator, err := f.simulator()
	if err != nil {
		return err
	}
	format, named := matrixfile.FormatOf(output)
	switch {
	case chosen != nil && named && *chosen != format:
		return usagef("--format conflicts with the name %s", output)
	case chosen != nil:
		format = *chosen
	case !named && output != "-":
		return usagef("--output: the name %s must end in .csv, .csv.gz or .npy; or give --format", output)
	}
	if output == "-" && format != matrixfile.CSV && terminal.IsTerminal(a.stdout) {
		return usagef("that format is not for a terminal; give --output, or redirect it")
	}
	if format == matrixfile.Npy && f.model == optionsModel {
		a.note("a .npy file has no names, so BOOK is the column x0")
	}
	write := func(w io.Writer) error {
		return matrixfile.Write(w, format, simulator.Names(), f.rows, func(dst []float64, firstRow int) error {
			// In a pipeline, the command that reads has the live line.
			if output != "-" && !a.quiet {
				a.status.Update(fmt.Sprintf("writing %s of %s scenarios", terminal.Count(firstRow), terminal.Count(f.rows)))
			}
			simulator.Fill(dst, firstRow)
			return ctx.Err()
		})
	}
	if output == "-" {
		return write(a.stdout)
	}
	return atomicfile.Write(output, write)
}

func (f *modelFlags) simulation() *pb.Simulation {
	simulation := &pb.Simulation{RowCount: int64(f.rows), Seed: f.seed}
	if f.model == optionsModel {
		book := &pb.OptionBook{UnderlyingCount: int32(f.options.Underlyings), HorizonDays: int32(f.options.HorizonDays)}
		simulation.Model = &pb.Simulation_OptionBook{OptionBook: book}
		return simulation
	}
	factor := &pb.FactorModel{InstrumentCount: int32(f.factor.Instruments), FactorCount: int32(f.factor.Factors), ZeroMeans: f.factor.ZeroMeans}
	if f.model == studentModel {
		factor.DegreesOfFreedom = f.factor.DegreesOfFreedom
	}
	simulation.Model = &pb.Simulation_FactorModel{FactorModel: factor}
	return simulation
}
