package main

import (
	"context"
	"slices"

	"github.com/spf13/cobra"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/summary"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/table"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/terminal"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
)

type backtestFlags struct {
	cmd   *cobra.Command
	input inputFlags

	request          pb.BacktestRequest
	forecasts, cvars []string
	lags             int32
}

func newBacktestCommand(a *app) *cobra.Command {
	var f backtestFlags
	f.cmd = &cobra.Command{
		Use:   "backtest FILE",
		Short: "Score and test forecasts of VaR, CVaR or the expectile",
		Long: `Judge forecasts of risk. FILE, or - for standard input, has a row for each period,
a column of outcomes, which are gains, and columns of forecasts of the loss, which
are positive when money is lost. Each later forecaster is compared with the first.`,
		Example: `  tailopt backtest days.csv --outcome pnl --forecast var --kind quantile --level 0.99
  tailopt backtest days.csv --outcome pnl --forecast var_a,var_b --cvar es_a,es_b --kind cvar --level 0.975`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error { return a.backtest(cmd.Context(), args[0], &f) },
	}
	flags := f.cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&f.request.Outcome, "outcome", "", "the column `COL` of what happened")
	flags.StringSliceVar(&f.forecasts, "forecast", nil, "each forecaster's column `COL,…` of quantiles or expectiles")
	flags.StringSliceVar(&f.cvars, "cvar", nil, "with --kind cvar: their columns `COL,…` of CVaR, in the same order")
	enumFlag(f.cmd, &f.request.Kind, "kind", "", "what was forecast")
	flags.Float64Var(&f.request.Level, "level", 0, "the confidence `L` of the forecasts")
	flags.Int32Var(&f.lags, "lags", 0, "`N` lags in the variance of a comparison (default: by the count of periods)")
	for _, name := range []string{"outcome", "forecast", "kind", "level"} {
		cobra.CheckErr(f.cmd.MarkFlagRequired(name))
	}
	f.input.register(f.cmd)
	f.cmd.Flag("losses").Usage = "the outcomes are losses, not gains"
	a.output.register(f.cmd)
	return f.cmd
}

func (a *app) backtest(ctx context.Context, path string, f *backtestFlags) error {
	if err := f.check(); err != nil {
		return err
	}
	options := f.input.options(table.Variables)
	f.request.OutcomeIsLoss = f.input.chosen.Losses
	for _, name := range slices.Concat([]string{f.request.Outcome}, f.forecasts, f.cvars) {
		if !slices.Contains(options.Columns, name) {
			options.Columns = append(options.Columns, name)
		}
	}
	from, err := a.open(ctx, path, &f.input, options)
	if err != nil {
		return err
	}
	f.complete(func(typed string) string { return from.names[slices.Index(options.Columns, typed)] })
	c, err := a.connect()
	if err != nil {
		return err
	}
	response, err := c.Backtest(ctx, from.scenarios, &f.request)
	if err != nil {
		return asFlag(err, map[string]string{"outcome": "--outcome", "level": "--level", "lags": "--lags"})
	}
	return a.deliver(response, func(page *terminal.Page) { summary.Backtest(page, response, &f.request) }, nil)
}

func (f *backtestFlags) check() error {
	switch joint := f.request.Kind == pb.ForecastKind_FORECAST_KIND_CVAR; {
	case f.input.chosen.Prices:
		return usagef("--prices would turn the forecasts into returns too; give the outcomes as gains")
	case joint && len(f.cvars) != len(f.forecasts):
		return usagef("--kind cvar needs a column in --cvar for each column of quantiles in --forecast")
	case !joint && len(f.cvars) > 0:
		return usagef("--cvar needs --kind cvar")
	}
	return nil
}

// complete fills in the request, with each column as the scenarios spell it.
func (f *backtestFlags) complete(spelling func(typed string) string) {
	f.request.Outcome = spelling(f.request.Outcome)
	for _, column := range f.forecasts {
		f.request.Forecasters = append(f.request.Forecasters, &pb.Forecaster{Column: spelling(column)})
	}
	for k, column := range f.cvars {
		f.request.Forecasters[k].CvarColumn = spelling(column)
	}
	if f.cmd.Flags().Changed("lags") {
		f.request.Lags = &f.lags
	}
}
