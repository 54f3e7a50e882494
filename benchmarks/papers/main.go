// Papers reruns tables of the papers that tailopt implements, and prints each
// published figure beside ours, in Markdown. It fails if any two differ by more
// than their sampling error allows.
//
// Arguments name the tables to run; with none it runs them all.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"slices"
)

type table struct {
	name string
	run  func(context.Context, *report) error
}

var tables = []table{
	{"aggregation-3", aggregationTable3},
	{"aggregation-6", aggregationTable6},
	{"quadrangle-3", quadrangleTable3},
	{"superquantile-2", superquantileTable2},
	{"superquantile-3", superquantileTable3},
	{"superquantile-4", superquantileTable4},
	{"superquantile-5", superquantileTable5},
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := rerun(ctx, &report{out: os.Stdout}, os.Args[1:])
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "papers:", err)
		os.Exit(1)
	}
}

func rerun(ctx context.Context, r *report, chosen []string) error {
	var names []string
	for _, t := range tables {
		names = append(names, t.name)
	}
	for _, name := range chosen {
		if !slices.Contains(names, name) {
			return fmt.Errorf("there is no table %q; choose among %v", name, names)
		}
	}
	for _, t := range tables {
		if len(chosen) > 0 && !slices.Contains(chosen, t.name) {
			continue
		}
		if err := t.run(ctx, r); err != nil {
			return fmt.Errorf("%s: %w", t.name, err)
		}
	}
	return r.verdict()
}
