package main

import (
	"encoding/csv"
	"errors"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/cell"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/problemfile"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/table"
)

// inputFlags say how to read a command's FILE.
type inputFlags struct {
	cmd    *cobra.Command
	chosen table.Options
	// offsets is the file of --offsets, and column what --position-column names.
	offsets, column string
}

func (in *inputFlags) register(cmd *cobra.Command) {
	in.cmd = cmd
	o, flags := &in.chosen, cmd.Flags()
	flags.SortFlags = false
	flags.BoolVar(&o.Prices, "prices", false, "cells are prices: use simple returns between neighbouring dates")
	choiceFlag(cmd, "missing", "what to do with a scenario that touches an empty cell", []string{"error", "drop"},
		func(i int) { o.DropMissing = i == 1 })
	flags.Func("missing-value", "the number `V` marks a missing cell; repeat the flag; or none, if no number does", func(text string) error {
		value, err := cell.Number(text, cell.Point)
		if text == "none" {
			o.Literal = true
		} else if o.MissingValues = append(o.MissingValues, value); err != nil {
			return errors.New("it must be a number, or none")
		}
		return nil
	})
	flags.BoolVar(&o.Losses, "losses", false, "cells are losses, not gains")
	flags.StringSliceVar(&o.Columns, "columns", nil, "take only the columns `COL,…`")
	flags.StringArrayVar(&o.Exclude, "exclude", nil, "leave out the column `COL`; repeat the flag, or list several with commas")
	flags.StringArrayVar(&o.Keep, "keep", nil, "the column or row `NAME` is data, though it looks like a counter, an id or a summary")
	flags.Func("where", "keep only the rows with `COL=VALUE`, or COL!=VALUE; repeat the flag", func(text string) error {
		column, value, found := strings.Cut(text, "=")
		if column, negated := strings.CutSuffix(column, "!"); found && column != "" {
			o.Where = append(o.Where, table.Filter{Column: column, Value: value, Negated: negated})
			return nil
		}
		return errors.New("it must be COL=VALUE or COL!=VALUE")
	})
	flags.Func("long", "the file has a row for each cell, in the columns `SCENARIO,INSTRUMENT,VALUE`", func(text string) error {
		names, err := csv.NewReader(strings.NewReader(text)).Read()
		if err != nil || len(names) != 3 || names[0] == "" || names[2] == "" {
			return errors.New("it must name three columns, SCENARIO,INSTRUMENT,VALUE; leave the second empty if there is one instrument")
		}
		o.Long = &table.Long{Scenario: names[0], Instrument: names[1], Value: names[2]}
		return nil
	})
	choiceFlag(cmd, "repeats", "with --long: what to do with several rows for a cell", []string{"error", "sum"}, func(i int) { o.SumRepeats = i == 1 })
	choiceFlag(cmd, "absent", "with --long: what a cell with no row is", []string{"error", "zero"}, func(i int) { o.AbsentZero = i == 1 })
	flags.Var(countFlag(&o.ScenarioCount), "scenario-count", "with --long: add scenarios of zeros, to make N in all")
	flags.BoolVar(&o.Transpose, "transpose", false, "the instruments are in rows, and the scenarios in columns")
	flags.StringVar(&in.offsets, "offsets", "", "add to each instrument, in every scenario, its gain in this `FILE`, such as a premium")
	flags.Func("last", "keep only the latest `N` scenarios", func(text string) (err error) {
		o.Last, err = positive(text)
		return err
	})
	flags.StringVar(&o.Probabilities, "probabilities", "", "weigh the scenarios by the column `COL`")
	flags.StringVar(&o.Labels, "labels", "", "the column `COL` holds dates or labels; or none (default: detected)")
	flags.Func("header", "the names are on this `LINE`; or none (default: detected)", func(text string) (err error) {
		if o.Header = table.NoHeader; text != "none" {
			o.Header, err = positive(text)
		}
		return err
	})
	flags.Func("delimiter", "the `CHAR` between cells, or tab (default: detected)", func(text string) error {
		if text == "tab" || text == `\t` {
			text = "\t"
		}
		if len(text) != 1 || text == `"` || text == "\n" || text == "\r" {
			return errors.New("it must be one ASCII character, or tab")
		}
		o.Delimiter = text[0]
		return nil
	})
	choiceFlag(cmd, "decimal", "the decimal mark, where the numbers leave it open", []string{"point", "comma"},
		func(i int) { o.Decimal = []cell.Mark{cell.Point, cell.Comma}[i] })
	choiceFlag(cmd, "dates", "the order of day, month and year, where the dates leave it open", []string{"dmy", "mdy", "ymd"},
		func(i int) { o.Dates = &[]cell.Order{cell.DayFirst, cell.MonthFirst, cell.YearFirst}[i] })
	flags.StringVar(&o.Encoding, "encoding", "", "the code `PAGE` of text that is not Unicode (default windows-1252)")
	flags.StringVar(&o.Sheet, "sheet", "", "read the worksheet of this `NAME`")
	flags.Var(countFlag(&o.Table), "table", "read the Nth table of a file that has several, from 1")
	flags.StringVar(&o.Field, "field", "", "read the block `NAME` of a two-level header, such as Close")
}

// registerPositions adds the flag for a command that reads files of positions.
func (in *inputFlags) registerPositions() {
	in.cmd.Flags().StringVar(&in.column, "position-column", "", "in a table of positions, they are in the column `COL`, or the product COL*COL")
}

// check refuses flags that cannot go together.
func (in *inputFlags) check(path string) error {
	switch o := in.chosen; {
	case o.Long == nil && (o.SumRepeats || o.AbsentZero || o.ScenarioCount > 0):
		return usagef("--repeats, --absent and --scenario-count need --long")
	case o.Long != nil && (o.Transpose || o.Labels != ""):
		return usagef("--long conflicts with --transpose and --labels: it says where the scenarios are")
	case o.Prices && (o.Losses || o.SumRepeats || o.AbsentZero || o.ScenarioCount > 0):
		return usagef("--prices conflicts with --losses, --repeats sum, --absent zero and --scenario-count, which are for gains and losses")
	case in.offsets == "-" && path == "-":
		return usagef("only one file can come from standard input")
	}
	return nil
}

func positive(text string) (int, error) {
	n, err := strconv.Atoi(text)
	if err != nil || n < 1 {
		return 0, errors.New("it must be a whole number from 1")
	}
	return n, nil
}

// options returns the flags as the reader takes them. A command that reads only
// some columns then adds to Columns.
func (in *inputFlags) options(use table.Use) table.Options {
	options, changed := in.chosen, in.cmd.Flags().Changed
	options.Use, options.SuspectPrices = use, !changed("prices")
	options.Upright, options.Gains = changed("transpose") && !options.Transpose, changed("losses") && !options.Losses
	// The commands that take columns as they are turn no signs.
	options.Losses = options.Losses && use <= table.Storage
	return options
}

// fileOptions says how to read the problem and position files that go with FILE.
func (a *app) fileOptions(in *inputFlags) problemfile.Options {
	return problemfile.Options{Encoding: in.chosen.Encoding, Decimal: in.chosen.Decimal, Column: in.column, Stdin: a.stdin, Note: a.noteOnData}
}
