package solver_test

import (
	"context"
	"fmt"
	"os"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"text/tabwriter"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/tailopt/tailopt/solver"
	"github.com/tailopt/tailopt/solver/internal/oracle"
	"github.com/tailopt/tailopt/solver/internal/trace"
)

// TestSoak checks the default solve on as many random problems as TAILOPT_SOAK says,
// from the seed in TAILOPT_SOAK_FROM on. A seed picks its family, unless TAILOPT_FAMILY
// lists the ones to take in turn. TAILOPT_SEED reruns one problem, thoroughly and with
// its events.
//
// Any fault fails the soak. So does IMPRECISE for more than 1 in 10,000 well-conditioned
// problems, and an oracle that cannot decide more than 1 in 1,000.
func TestSoak(t *testing.T) {
	count, _ := strconv.ParseUint(os.Getenv("TAILOPT_SOAK"), 10, 64)
	first, _ := strconv.ParseUint(os.Getenv("TAILOPT_SOAK_FROM"), 10, 64)
	alone := os.Getenv("TAILOPT_SEED") != ""
	if count == 0 && !alone {
		t.Skip("the soak is long: run it with `make soak`")
	}
	familyOf := chosenFamilies(t)
	totals := soakTotals{counts: map[[2]string]int{}, spent: map[[2]string]time.Duration{}, reported: time.Now()}
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	chosen := seeds(t, first, count)
	for _, seed := range chosen {
		group.Go(func() error {
			trial := soak(t.Context(), familyOf(seed), seed, alone)
			if trial.failed() {
				t.Error(trial)
			} else if trial.findings != nil && (trial.class == wellConditioned || !trial.only(oracle.Imprecise)) {
				t.Log(trial)
			}
			if trial.whole > 5*time.Second {
				t.Logf("slow, %.0f s of which %.0f s solving: %v", trial.whole.Seconds(), trial.solving.Seconds(), trial)
			}
			if progress := totals.add(trial); progress != "" {
				t.Log(progress)
			}
			if alone {
				trial.log(t)
			}
			return nil
		})
	}
	_ = group.Wait() // failures go to t
	t.Logf("seeds %d to %d%v", chosen[0], chosen[len(chosen)-1], &totals)
	if count := totals.counts; 10_000*count[[2]string{wellConditioned, string(oracle.Imprecise)}] > count[[2]string{wellConditioned, problems}] {
		t.Error("more than 1 in 10,000 well-conditioned problems ended IMPRECISE")
	}
	if count := totals.counts; 1000*count[[2]string{allProblems, string(oracle.Undecided)}] > count[[2]string{allProblems, problems}] {
		t.Error("the oracle could not decide more than 1 in 1,000 problems")
	}
}

// TestASliceOfTheSoakFindsNoFault takes the first seeds of each family but the random
// one, which has tests of its own, and seeds that have found faults or reach rare paths.
func TestASliceOfTheSoakFindsNoFault(t *testing.T) {
	notable := map[string][]uint64{
		"random":      {41591, 108905, 70003914, 70005549, 3400093876},
		"stocks":      {77, 369, 434, 488, 892, 977, 210022999, 3000068990},
		"options":     {99, 291, 318, 464, 507, 602, 714, 750, 845, 900, 1056, 1083, 70009250, 70010839, 100003739, 100004458, 100015801, 100016201, 200001337, 210013537, 280001708, 400017658, 700010512, 1100008677, 1100072050, 1300002566, 1420003338, 1600043586, 1600044480, 1700010301, 3000055101, 3100011401, 3300000066, 3400080431, 3700059323, 3800098147, 3900077577},
		"curve":       {521, 848, 1103, 1229, 100007988, 400034915, 1000006007, 1300029126, 1400033506},
		"counts":      {105},
		"claims":      {3200019929},
		"measures":    {11917, 60001435, 70001324, 80009343, 100003162, 400002216, 400052551, 800011889, 900053670, 100012062, 100012770, 100019762, 1100006478, 1100039835, 1100047443, 1100051332, 1100062343, 1100073297, 1300052424, 1400037101, 1500008697, 1600013851, 3600005105, 3800097578},
		"tall":        {15, 1000009608, 3000036308},
		"short":       {1807, 1410004954, 1700023954},
		"wide":        {61, 3254},
		"tall-curves": {3000029627},
	}
	for k, family := range oracle.Families {
		first := uint64(40)
		if k == 0 {
			first = 0
		} else if family.Large {
			first = 4
		}
		for _, seed := range append(seeds(t, 0, first), notable[family.Name]...) {
			t.Run(fmt.Sprint(family.Name, " ", seed), func(t *testing.T) {
				t.Parallel()
				trial := soak(t.Context(), family, seed, false)
				if excused := trial.class == illConditioned && trial.only(oracle.Imprecise); trial.err != nil || trial.findings != nil && !excused {
					t.Error(trial)
				}
			})
		}
	}
}

func chosenFamilies(t *testing.T) func(seed uint64) oracle.Family {
	var chosen []oracle.Family
	for name := range strings.FieldsFuncSeq(os.Getenv("TAILOPT_FAMILY"), func(r rune) bool { return r == ',' }) {
		k := slices.IndexFunc(oracle.Families, func(f oracle.Family) bool { return f.Name == name })
		if k < 0 {
			t.Fatalf("TAILOPT_FAMILY: oracle.Families has no %q", name)
		}
		chosen = append(chosen, oracle.Families[k])
	}
	if chosen == nil {
		return oracle.FamilyOf
	}
	return func(seed uint64) oracle.Family { return chosen[seed%uint64(len(chosen))] }
}

// The names of the report's classes, and of its first count.
const (
	allProblems     = "all"
	wellConditioned = "well-conditioned"
	illConditioned  = "ill-conditioned"
	problems        = "problems"
)

// trial is one problem of the soak, and what became of it.
type trial struct {
	oracle.Case
	seed           uint64
	family, class  string
	run            oracle.Run
	err            error
	findings       []oracle.Finding
	paths          []trace.Path
	solving, whole time.Duration
}

// soak certifies every answer. The textbook program costs more than the solve and the
// certificate together, so where the certificate is enough it is solved for only one
// small, well-conditioned problem in 11, and the explanations are checked for one in 99.
func soak(ctx context.Context, family oracle.Family, seed uint64, thorough bool) (t trial) {
	began := time.Now()
	defer func() { t.whole = time.Since(began) }()
	t = trial{Case: family.Draw(seed), seed: seed, family: family.Name, class: illConditioned}
	if t.WellConditioned() {
		t.class = wellConditioned
	}
	// A solve that hangs is then reported as stopped, with its seed.
	solving, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	solving, paths := trace.With(solving)
	started := time.Now()
	t.run, t.err = record(solving, t.Case, solver.Options{})
	t.solving, t.paths = time.Since(started), paths.Reached()
	if t.err == nil && t.run.Result.StoppedBy != 0 {
		t.err = fmt.Errorf("no answer in a minute: %s", t.run.Result.Message)
	}
	if t.err != nil {
		return t
	}
	checking, cancel := context.WithTimeout(ctx, 6*time.Second)
	defer cancel()
	if t.Problem.Objective == solver.MaxRatio && t.run.Result.Status == solver.Unbounded {
		if riskless, err := record(checking, t.LeastRiskWithExcess(), solver.Options{}); err == nil && riskless.Result.Objective != nil {
			t.Portfolio = oracle.Positions(riskless.Result)
		}
	}
	if !family.Large && (thorough || seed%11 == 0 && t.class == wellConditioned && (!t.Smooth() || len(t.Names) <= 4)) {
		t.findings = oracle.Audit(checking, t.Case, thorough || seed%99 == 0, t.run)[0]
	} else {
		t.findings = oracle.Certify(checking, t.Case, t.run)
	}
	return t
}

func (t trial) only(kinds ...oracle.Kind) bool {
	return !slices.ContainsFunc(t.findings, func(f oracle.Finding) bool { return !slices.Contains(kinds, f.Kind) })
}

func (t trial) failed() bool { return t.err != nil || !t.only(oracle.Imprecise, oracle.Undecided) }

// risks names the problem's measures.
func (t trial) risks() []string {
	keys := []string{fmt.Sprint("objective ", t.Problem.Objective), t.Problem.Risk.Measure.Traits().Key}
	for _, limit := range t.Problem.RiskLimits {
		keys = append(keys, limit.Risk.Measure.Traits().Key)
	}
	return keys
}

func (t trial) String() string {
	var outcome any = t.findings
	if t.err != nil {
		outcome = t.err
	}
	return fmt.Sprintf("TAILOPT_FAMILY=%s TAILOPT_SEED=%d: %d × %d, %s, %q: %.600s", t.family, t.seed, len(t.Rows), len(t.Names), t.class, slices.Concat(t.Traits, t.risks()), fmt.Sprint(outcome))
}

func (t trial) log(test *testing.T) {
	test.Log(t.Case)
	test.Logf("%s, paths %v", t.class, t.paths)
	for _, event := range t.run.Events {
		test.Logf("iteration %d, phase %d, %d cells: [%v, %v]", event.Iteration, event.Phase, event.PartitionSize, event.LowerBound, event.UpperBound)
	}
	if result := t.run.Result; result != nil {
		test.Logf("solver: status %d, [%v, %v] at %v %s %q", result.Status, result.LowerBound, result.UpperBound, oracle.Positions(result), result.Message, result.Warnings)
	}
	ctx, cancel := context.WithTimeout(test.Context(), 5*time.Second)
	defer cancel()
	answer, err := t.Solve(ctx)
	test.Logf("textbook: status %d, %v at %v, error %v", answer.Status, answer.Objective, answer.Positions, err)
}

// soakTotals counts outcomes by group: all problems, each class and each family.
type soakTotals struct {
	sync.Mutex
	counts   map[[2]string]int
	spent    map[[2]string]time.Duration
	reported time.Time
}

var soakStatuses = map[solver.Status]string{solver.Optimal: "optimal", solver.Infeasible: "infeasible", solver.Unbounded: "unbounded"}

// add counts a trial, and every half minute returns a line of progress.
func (s *soakTotals) add(t trial) (progress string) {
	outcomes := map[string]bool{problems: true, "failed": t.failed(), "no answer": t.err != nil}
	if t.err == nil {
		outcomes[soakStatuses[t.run.Result.Status]], outcomes["handed over to HiGHS"] = true, t.run.Result.Handovers > 0
	}
	for _, finding := range t.findings {
		outcomes[string(finding.Kind)] = true
	}
	for _, path := range t.paths {
		outcomes["path: "+path.String()] = true
	}
	s.Lock()
	defer s.Unlock()
	for _, group := range []string{allProblems, t.class, t.family} {
		for outcome, happened := range outcomes {
			if happened {
				s.counts[[2]string{group, outcome}]++
			}
		}
		s.spent[[2]string{group, "solving"}] += t.solving
		s.spent[[2]string{group, "drawing and checking"}] += t.whole - t.solving
	}
	if time.Since(s.reported) < 30*time.Second {
		return ""
	}
	s.reported = time.Now()
	count := func(outcome string) int { return s.counts[[2]string{allProblems, outcome}] }
	return fmt.Sprintf("so far: %d problems, %d failed, %d imprecise, %d undecided",
		count(problems), count("failed"), count(string(oracle.Imprecise)), count(string(oracle.Undecided)))
}

func (s *soakTotals) String() string {
	groups := []string{allProblems, wellConditioned, illConditioned}
	for _, family := range oracle.Families {
		groups = append(groups, family.Name)
	}
	outcomes := []string{problems, "optimal", "infeasible", "unbounded", "failed", "no answer"}
	for _, kind := range oracle.Kinds {
		outcomes = append(outcomes, string(kind))
	}
	outcomes = append(outcomes, "handed over to HiGHS")
	for _, path := range trace.All {
		outcomes = append(outcomes, "path: "+path.String())
	}
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', tabwriter.AlignRight)
	line := func(label string, cell func(group string) any) {
		fmt.Fprint(table, "\n", label, "\t")
		for _, group := range groups {
			fmt.Fprint(table, cell(group), "\t")
		}
	}
	line("", func(group string) any { return group })
	for _, outcome := range outcomes {
		line(outcome, func(group string) any { return s.counts[[2]string{group, outcome}] })
	}
	for _, work := range []string{"solving", "drawing and checking"} {
		line("seconds "+work, func(group string) any { return fmt.Sprintf("%.1f", s.spent[[2]string{group, work}].Seconds()) })
	}
	fmt.Fprintln(table)
	_ = table.Flush() // a strings.Builder cannot fail
	return text.String()
}
