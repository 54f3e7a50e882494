package main

import (
	"errors"
	"math"
	"strconv"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/spf13/pflag"

	"github.com/tailopt/tailopt/server"
)

func registerLimits(flags *pflag.FlagSet, limits *server.Limits) {
	flags.Var(countFlag(&limits.MaxRows), "max-rows", "most scenarios in a set (default 1000000000)")
	flags.Var(countFlag(&limits.MaxColumns), "max-columns", "most instruments in a set (default 20000)")
	flags.Var(sizeFlag(&limits.MaxSetBytes), "max-set-bytes", "largest set, at 8 bytes a value (default 1TiB)")
	flags.Var(sizeFlag(&limits.MaxMemoryBytes), "max-memory-bytes", "memory for all calls and jobs together, such as 16GiB (default 80% of the machine's)")
	flags.Var(countFlag(&limits.MaxSolves), "max-solves", "most calls and jobs that compute at once (default one for each core, at least 4)")
	flags.Var(countFlag(&limits.MaxQueue), "max-queue", "most calls that may wait for a turn, and likewise jobs (default 256)")
	flags.Var(sizeFlag(&limits.MaxMessageBytes), "max-message-bytes", "largest request message (default 16MiB)")
	flags.Var(spanFlag(&limits.IdleTimeout), "idle-timeout", "how long an upload may stay silent (default 5m)")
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
