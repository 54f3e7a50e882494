package main

import (
	"errors"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/cell"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/problemfile"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/table"
)

// inputFlags say how to read a command's FILE.
type inputFlags struct {
	cmd    *cobra.Command
	chosen table.Options
}

func (in *inputFlags) register(cmd *cobra.Command) {
	in.cmd = cmd
	o, flags := &in.chosen, cmd.Flags()
	flags.SortFlags = false
	flags.BoolVar(&o.Prices, "prices", false, "cells are prices: use simple returns between neighbouring dates")
	choiceFlag(cmd, "missing", "what to do with a scenario that touches an empty cell", []string{"error", "drop"},
		func(i int) { o.DropMissing = i == 1 })
	flags.StringArrayVar(&o.Exclude, "exclude", nil, "leave out the column `COL`; repeat the flag, or list several with commas")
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
}

func positive(text string) (int, error) {
	n, err := strconv.Atoi(text)
	if err != nil || n < 1 {
		return 0, errors.New("it must be a whole number from 1")
	}
	return n, nil
}

// options returns the flags as the reader takes them. A command that reads only
// some columns then sets Columns.
func (in *inputFlags) options() table.Options {
	options := in.chosen
	options.SuspectPrices = !in.cmd.Flags().Changed("prices")
	return options
}

// fileOptions says how to read the problem and position files that go with FILE.
func (a *app) fileOptions(in *inputFlags) problemfile.Options {
	return problemfile.Options{Encoding: in.chosen.Encoding, Decimal: in.chosen.Decimal, Stdin: a.stdin, Note: a.note}
}
