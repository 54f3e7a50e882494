package main

import (
	"github.com/spf13/pflag"

	"github.com/tailopt/tailopt/server"
)

func registerLimits(flags *pflag.FlagSet, limits *server.Limits) {
	flags.Var(countFlag(&limits.MaxRows), "max-rows", "most scenarios in a set (default 1000000000)")
	flags.Var(countFlag(&limits.MaxColumns), "max-columns", "most instruments in a set (default 20000)")
	flags.Var(sizeFlag(&limits.MaxSetBytes), "max-set-bytes", "largest set, at 8 bytes a value (default 1TiB)")
	flags.Var(sizeFlag(&limits.MaxMemoryBytes), "max-memory-bytes", "memory for all calls and jobs together, such as 16GiB (default 80% of the machine's)")
	flags.Var(sizeFlag(&limits.MaxOwnerMemoryBytes), "max-owner-memory-bytes", "most of that memory for one owner (default all)")
	flags.Var(countFlag(&limits.MaxSolves), "max-solves", "most calls and jobs that compute at once, but for an owner's first (default one for each core, at least 4)")
	flags.Var(countFlag(&limits.MaxOwnerSolves), "max-owner-solves", "most of those for one owner (default all)")
	flags.Var(spanFlag(&limits.MaxSolveTime), "max-solve-time", "stop a call or job with its best answer after it has computed this long (default never)")
	flags.Var(countFlag(&limits.MaxQueue), "max-queue", "most calls that may wait for a turn, and likewise jobs (default 256)")
	flags.Var(sizeFlag(&limits.MaxMessageBytes), "max-message-bytes", "largest request message (default 16MiB)")
	flags.Var(spanFlag(&limits.IdleTimeout), "idle-timeout", "how long an upload may stay silent (default 5m)")
}
