package main

import (
	"cmp"
	"errors"
	"math"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/keyword"
	"github.com/tailopt/tailopt/cmd/tailopt/internal/label"
	"github.com/tailopt/tailopt/scenario"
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
	words, skipped := append([]string{unspecified}, keyword.All(enum)...), 0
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

// asFlag restates the server's complaint about a field as one about the flag that
// set it.
func asFlag(err error, flags map[string]string) error {
	bad, ok := errors.AsType[*scenario.InputError](err)
	if !ok {
		return err
	}
	restated := *bad
	field, _, _ := strings.Cut(strings.TrimPrefix(bad.Field, "start."), "[")
	restated.Field = cmp.Or(flags[field], bad.Field)
	return &restated
}

// positiveFlag is a flag for a setting whose zero means the default. It refuses
// zero, which its user would take to mean none, or no limit.
type positiveFlag[T ~int | ~int64] struct {
	target        *T
	kind, example string
	parse         func(string) (int64, error)
}

func countFlag(target *int) pflag.Value {
	return positiveFlag[int]{target, "N", "100", func(text string) (int64, error) { return strconv.ParseInt(text, 10, 64) }}
}

func sizeFlag[T int | int64](target *T) pflag.Value {
	return positiveFlag[T]{target, "SIZE", "512MiB", func(text string) (int64, error) {
		bytes, err := humanize.ParseBytes(text)
		return int64(min(bytes, math.MaxInt64)), err
	}}
}

func spanFlag(target *time.Duration) pflag.Value {
	return positiveFlag[time.Duration]{target, "duration", "90s", func(text string) (int64, error) {
		span, err := time.ParseDuration(text)
		return int64(span), err
	}}
}

func (f positiveFlag[T]) String() string { return "" }
func (f positiveFlag[T]) Type() string   { return f.kind }

func (f positiveFlag[T]) Set(text string) error {
	value, err := f.parse(text)
	if err != nil || value <= 0 {
		return errors.New("it must be above zero, such as " + f.example)
	}
	*f.target = T(value)
	return nil
}
