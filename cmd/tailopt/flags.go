package main

import (
	"os"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/label"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/problemfile"
)

// choice is a flag that takes one of a few words.
type choice struct {
	words []string
	word  string
	set   func(i int)
}

func (c *choice) String() string { return c.word }
func (c *choice) Type() string   { return "WORD" }

func (c *choice) Set(word string) error {
	i, err := label.NewIndex("choice", c.words).Find(strings.ReplaceAll(word, "_", "-"))
	if err != nil {
		return err
	}
	c.word = c.words[i]
	c.set(i)
	return nil
}

// choiceFlag adds a flag that takes one of the words, and hands its place to set.
func choiceFlag(cmd *cobra.Command, name, usage string, words []string, set func(i int)) {
	cmd.Flags().Var(&choice{words: words, set: set}, name, usage+": "+strings.Join(words, ", "))
	// This fails only for a flag that is missing or has been added twice.
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(words, cobra.ShellCompDirectiveNoFileComp)))
}

// enumFlag adds a flag for an enum of the API. The word for its unspecified
// value may be empty, to leave that out.
func enumFlag[E interface {
	~int32
	protoreflect.Enum
}](cmd *cobra.Command, target *E, name, unspecified, usage string) {
	enum := (*target).Descriptor()
	words, skipped := append([]string{unspecified}, problemfile.Keywords(enum)...), 0
	if unspecified == "" {
		words, skipped = words[1:], 1
	}
	for i, word := range words {
		words[i] = strings.ReplaceAll(word, "_", "-")
	}
	choiceFlag(cmd, name, usage, words, func(i int) { *target = E(enum.Values().Get(i + skipped).Number()) })
}

// conflict refuses a flag together with any of some others.
func conflict(cmd *cobra.Command, why, flag string, others ...string) error {
	for _, other := range others {
		if cmd.Flags().Changed(flag) && cmd.Flags().Changed(other) {
			return usagef("--%s conflicts with --%s: %s", other, flag, why)
		}
	}
	return nil
}

// fromEnvironment fills each flag that was not given from its variable:
// --token-file from TAILOPT_TOKEN_FILE.
func fromEnvironment(flags *pflag.FlagSet) (err error) {
	flags.VisitAll(func(flag *pflag.Flag) {
		variable := "TAILOPT_" + strings.ToUpper(strings.ReplaceAll(flag.Name, "-", "_"))
		if value := os.Getenv(variable); value != "" && !flag.Changed && err == nil {
			if failure := flag.Value.Set(value); failure != nil {
				err = usagef("%s: %v", variable, failure)
			}
		}
	})
	return err
}
