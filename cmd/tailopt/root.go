package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tailopt/tailopt/internal/spell"
)

func newRootCommand(a *app) *cobra.Command {
	root := &cobra.Command{
		Use:   "tailopt",
		Short: "Minimise tail risk over scenarios, with proven bounds",
		Long: `Tailopt finds the portfolio or hedge of least expectile or CVaR over scenarios,
and proves how close to the optimum it is. Try "tailopt demo".

Exit status: 0 done, 1 fault, 2 bad input, 3 infeasible or unbounded,
4 stopped early or imprecise.`,
		Version:       version,
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.AddCommand(
		newOptimizeCommand(a),
		newFrontierCommand(a),
		newEvaluateCommand(a),
		newDescribeCommand(a),
		newRegressCommand(a),
		newBacktestCommand(a),
		newStudyCommand(a),
		newSimulateCommand(a),
		newScenariosCommand(a),
		newJobsCommand(a),
		newCallsCommand(a),
		newDemoCommand(a),
		newServeCommand(a),
		newVersionCommand(a),
	)
	root.PersistentFlags().BoolVar(&a.json, "json", false, "print the result message as JSON")
	root.PersistentFlags().BoolVarP(&a.quiet, "quiet", "q", false, "show no progress; notes and errors still show")
	a.connection.register(root.PersistentFlags())
	root.SetIn(a.stdin)
	root.SetOut(a.stdout)
	root.SetErr(a.stderr)
	root.SetFlagErrorFunc(flagError)
	root.InitDefaultCompletionCmd()
	strict(root)
	return root
}

// strict makes each mistake on the command line a usage error: cobra's own are
// plain errors, and it answers an unknown subcommand with help and success.
func strict(cmd *cobra.Command) {
	if !cmd.Runnable() {
		cmd.Args = knownSubcommand
		cmd.RunE = func(cmd *cobra.Command, _ []string) error { return cmd.Help() }
	}
	arguments := cmd.Args
	cmd.Args = func(cmd *cobra.Command, args []string) error {
		var err error
		if arguments != nil {
			err = arguments(cmd, args)
		}
		if err != nil && !cmd.HasSubCommands() {
			err = fmt.Errorf("%w; usage: %s", err, cmd.UseLine())
		}
		for _, err := range []error{err, cmd.ValidateRequiredFlags(), cmd.ValidateFlagGroups()} {
			if err != nil {
				return usagef("%v", err)
			}
		}
		return nil
	}
	for _, sub := range cmd.Commands() {
		strict(sub)
	}
}

func knownSubcommand(cmd *cobra.Command, args []string) error {
	if len(args) == 0 {
		return nil
	}
	var names []string
	for _, sub := range cmd.Commands() {
		names = append(names, sub.Name())
	}
	if nearest, ok := spell.Nearest(args[0], names); ok {
		return fmt.Errorf("unknown command %q; did you mean %q?", args[0], nearest)
	}
	return fmt.Errorf("unknown command %q; see %s --help", args[0], cmd.CommandPath())
}

func flagError(cmd *cobra.Command, err error) error {
	// The flags of a misspelt command are all unknown.
	if misspelt := knownSubcommand(cmd, cmd.Flags().Args()); misspelt != nil && cmd.HasSubCommands() {
		return usagef("%v", misspelt)
	}
	if unknown, ok := errors.AsType[*pflag.NotExistError](err); ok {
		var names []string
		cmd.Flags().VisitAll(func(flag *pflag.Flag) { names = append(names, flag.Name) })
		if nearest, ok := spell.Nearest(unknown.GetSpecifiedName(), names); ok {
			return usagef("%v; did you mean --%s?", err, nearest)
		}
		return usagef("%v; see %s --help", err, cmd.CommandPath())
	}
	return usagef("%v", err)
}
