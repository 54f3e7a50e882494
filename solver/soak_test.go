package solver_test

import (
	"context"
	"fmt"
	"os"
	"runtime"
	"strconv"
	"sync"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/tailopt/tailopt/solver"
	"github.com/tailopt/tailopt/solver/internal/oracle"
)

// TestSoak audits the default solve on as many random problems as TAILOPT_SOAK
// says, from the seed in TAILOPT_SOAK_FROM on. Every fifth one gets the
// thorough audit. TAILOPT_SEED reruns one problem, thoroughly and with its events.
func TestSoak(t *testing.T) {
	count, _ := strconv.ParseUint(os.Getenv("TAILOPT_SOAK"), 10, 64)
	first, _ := strconv.ParseUint(os.Getenv("TAILOPT_SOAK_FROM"), 10, 64)
	alone := os.Getenv("TAILOPT_SEED") != ""
	if count == 0 && !alone {
		t.Skip("the soak is long: run it with `make soak`")
	}
	totals := soakTotals{statuses: map[solver.Status]int{}, findings: map[oracle.Kind]int{}}
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for _, seed := range seeds(t, first, count) {
		group.Go(func() error {
			// A solve that hangs is then reported as stopped, with its seed.
			ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
			defer cancel()
			c := oracle.Random(seed)
			run, err := record(ctx, c, solver.Options{})
			if err != nil || run.Result.StoppedBy != 0 {
				t.Errorf("seed %d %q: no answer: %v", seed, c.Traits, err)
				return nil
			}
			findings := oracle.Audit(ctx, c, alone || seed%5 == 0, run)[0]
			totals.add(run.Result, findings)
			if oracle.Err(findings) != nil {
				t.Errorf("seed %d %q: %v", seed, c.Traits, findings)
			} else if findings != nil {
				t.Logf("seed %d %q: %v", seed, c.Traits, findings)
			}
			if alone {
				logRun(t, c, run)
			}
			return nil
		})
	}
	_ = group.Wait() // failures go to t
	t.Log(&totals)
}

func logRun(t *testing.T, c oracle.Case, run oracle.Run) {
	t.Log(c)
	for _, event := range run.Events {
		t.Logf("iteration %d, phase %d, %d cells: [%v, %v]", event.Iteration, event.Phase, event.PartitionSize, event.LowerBound, event.UpperBound)
	}
	answer, err := c.Solve(t.Context())
	t.Logf("solver: status %d at %v %s", run.Result.Status, oracle.Positions(run.Result), run.Result.Message)
	t.Logf("oracle: status %d at %v, objective %v, error %v", answer.Status, answer.Positions, answer.Objective, err)
}

type soakTotals struct {
	sync.Mutex
	problems, handedOver int
	masters, handovers   int
	statuses             map[solver.Status]int
	findings             map[oracle.Kind]int
}

func (s *soakTotals) add(result *solver.Result, findings []oracle.Finding) {
	s.Lock()
	defer s.Unlock()
	s.problems++
	s.handedOver += min(result.Handovers, 1)
	s.masters += result.Iterations
	s.handovers += result.Handovers
	s.statuses[result.Status]++
	kinds := map[oracle.Kind]bool{}
	for _, finding := range findings {
		kinds[finding.Kind] = true
	}
	for kind := range kinds {
		s.findings[kind]++
	}
}

func (s *soakTotals) String() string {
	text := fmt.Sprintf("%d problems: %d optimal, %d infeasible, %d unbounded, %d imprecise\n", s.problems,
		s.statuses[solver.Optimal], s.statuses[solver.Infeasible], s.statuses[solver.Unbounded], s.statuses[solver.Imprecise])
	for _, kind := range []oracle.Kind{
		oracle.WrongStatus, oracle.BadBound, oracle.BrokenLimit, oracle.WrongFigure, oracle.BadExplanation, oracle.Undecided,
	} {
		text += fmt.Sprintf("%s: %d\n", kind, s.findings[kind])
	}
	return text + fmt.Sprintf("dense handed over to HiGHS in %d problems, %d times in %d masters", s.handedOver, s.handovers, s.masters)
}
