package endtoend

import (
	"debug/buildinfo"
	"encoding/csv"
	"encoding/json"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/tailopt/tailopt/internal/testenv"
)

// With a of A and 1 − a of B, the worst of these losses are 3a − 1 and 1 − 2a.
// They meet at a = 0.4, where the worst case, and so CVaR at 0.75, is 0.2.
const (
	fourDays = "Date,A,B\n2024-01-02,-2,1\n2024-01-03,1,-1\n2024-01-04,2,1\n2024-01-05,1,2\n"
	longOnly = "risk: {measure: cvar, level: 0.75}\nbudget: {min: 1, max: 1}\nbounds: {min: 0}\n"
)

func withFourDays(t *testing.T) *shell {
	t.Parallel()
	s := newShell(t)
	s.write("gains.csv", fourDays)
	return s
}

func TestJSONHasThePromisedFields(t *testing.T) {
	s := withFourDays(t)
	s.stdin = fourDays
	out := s.run(0, "optimize - --measure cvar --level 0.75 --json").stdout
	var fields map[string]any
	s.check(json.Unmarshal([]byte(out), &fields))
	for _, name := range strings.Fields("status objective lower_bound upper_bound iterations partition_size solve_seconds positions conflict handovers") {
		if _, ok := fields[name]; !ok {
			t.Errorf("no %s in %s", name, out)
		}
	}
	r := s.decode(out)
	a, b := r.Positions[0], r.Positions[1]
	if !near(r.Objective, 0.2, 1e-6) || a.Name != "A" || !near(&a.Value, 0.4, 1e-6) || !near(r.Risk, a.RiskContribution+b.RiskContribution, 1e-9) {
		t.Errorf("got %s", out)
	}
}

func TestTablesExplainTheAnswer(t *testing.T) {
	s := withFourDays(t)
	// Held at 0.25, A leaves 1 − 2a as the worst loss, which falls by 2 for each unit more.
	s.write("capped.yaml", longOnly+"linear: [{name: cap on a, terms: {a: 1}, max: 25%}]\n")
	s.write("today.csv", "name,value\nA,1\n")
	out := s.run(0, "optimize gains.csv --problem capped.yaml --current today.csv")
	s.shows(out.stdout, "Optimal: least CVaR at 0.75", "risk before 2 risk after 0.5 (75.0% less)",
		"B 0.75 0 0.75 0.75 150.0%", "cap on a 0.25 - 0.25 0 -2", "2024-01-03 0.5 1", "Warnings")
	s.shows(out.stderr, "≤ optimum ≤")
	if quiet := s.run(0, "optimize gains.csv -q"); quiet.stderr != "" || strings.ContainsAny(out.stdout+out.stderr, "\x1b\r") {
		t.Errorf("under -q: %q; to a pipe: %+v", quiet.stderr, out)
	}
}

func TestNoOptimumIsExplained(t *testing.T) {
	s := withFourDays(t)
	s.write("groups.yaml", longOnly+"linear:\n- {name: first, terms: {A: 1}, min: 0.6}\n- {name: second, terms: {B: 1}, min: 0.6}\n")
	s.shows(s.run(3, "optimize gains.csv --problem groups.yaml").stdout, "Infeasible", "first lower min 0.2 0.4", "budget raise max 0.2 1.2")
	r := s.decode(s.run(3, "optimize gains.csv --problem groups.yaml --json").stdout)
	if slices.Sort(r.Conflict); r.Objective != nil || !slices.Equal(r.Conflict, []string{"budget", "first", "second"}) {
		t.Errorf("got %+v", r)
	}
	s.shows(s.run(3, "optimize gains.csv --book A --level 0.5").stdout, "Unbounded", "without end instrument units B 1")
}

func TestBadInputNamesItsCause(t *testing.T) {
	s := withFourDays(t)
	s.write("long.yaml", longOnly)
	s.write("misspelt.yaml", longOnly+"max_gros: 1\n")
	s.write("level.yaml", "budget: {max: 1}\nrisk:\n  measure: cvar\n  level: 95\n")
	s.write("held.yaml", longOnly+"current: {A: 1}\n")
	s.write("today.csv", "A,2\n")
	// The fault is far enough down to be met during the upload.
	s.write("late.csv", "A,B\n"+strings.Repeat("0.5,-1\n", 400_000)+"1,oops\n")
	for line, want := range map[string]string{
		"optimze":                                                    `did you mean "optimize"?`,
		"optimze a.csv --prices":                                     `did you mean "optimize"?`,
		"jobs wach":                                                  `did you mean "watch"?`,
		"optimize":                                                   "usage: tailopt optimize FILE",
		"optimize absent.csv":                                        "absent.csv: no such file",
		"optimize late.csv":                                          `late.csv, line 400002, column "B"`,
		"optimize gains.csv --levle 0.9":                             "did you mean --level?",
		"optimize gains.csv --measure cvra":                          `did you mean "cvar"?`,
		"optimize gains.csv --level 0.3":                             "not convex",
		"optimize gains.csv --level 1":                               "--level: ",
		"optimize gains.csv --gap -1":                                "--gap: ",
		"optimize gains.csv --last 0":                                "--last",
		"optimize gains.csv --book C":                                `--book: unknown column "C"`,
		"optimize gains.csv --tls":                                   "--tls needs --server",
		"optimize gains.csv --envelope a/b":                          "a/b: cannot be written",
		"optimize - --problem -":                                     "only one file",
		"frontier gains.csv --points 1":                              "--points: ",
		"simulate --output a.txt":                                    "--format",
		"simulate --rows 0":                                          "--rows must be positive",
		"simulate --underlyings 2":                                   "another --model",
		"simulate --degrees-of-freedom 0.5":                          "--degrees-of-freedom: ",
		"optimize gains.csv --problem level.yaml":                    "level.yaml, line 4: risk.level",
		"optimize gains.csv --problem misspelt.yaml":                 `misspelt.yaml, line 4: unknown key "max_gros"; did you mean "max_gross"?`,
		"optimize gains.csv --problem long.yaml --level 0.9":         "--level conflicts with --problem",
		"optimize gains.csv --measure worst-case --level 0.9":        "--level conflicts with --measure",
		"optimize gains.csv --problem held.yaml --current today.csv": "held.yaml, line 4",
		"optimize gains.csv --book A --current today.csv":            "fixes it at 1",
		"frontier gains.csv --points 3 --levels 0.9":                 "--levels conflicts with --points",
	} {
		out := s.run(2, line)
		if s.shows(out.stderr, want); out.stdout != "" {
			t.Errorf("%s printed %q", line, out.stdout)
		}
	}
}

func TestNamesCannotActOnTheTerminal(t *testing.T) {
	s := withFourDays(t)
	const name = "\x1b[2J\u009b\a"
	s.stdin = strings.NewReplacer("A", name, "2024-", name).Replace(fourDays)
	for _, line := range []string{"optimize -", "optimize - --json", "optimize - --book other", "frontier - --points 2"} {
		out := s.try(line)
		if text := out.stdout + out.stderr; strings.ContainsAny(text, "\x1b\u009b\a") || !strings.Contains(text, "[2J") {
			t.Errorf("%s: %q", line, text)
		}
	}
	if got := s.solve("optimize -").Positions[0].Name; got != name {
		t.Errorf("JSON gives the name as %q", got)
	}
}

func (s *shell) numbers(name string, skip int) (rows [][]float64) {
	records, err := csv.NewReader(strings.NewReader(s.read(name))).ReadAll()
	s.check(err)
	for _, record := range records[1:] {
		row := make([]float64, len(record)-skip)
		for j := range row {
			row[j], err = strconv.ParseFloat(record[skip+j], 64)
			s.check(err)
		}
		rows = append(rows, row)
	}
	return rows
}

// No long-only portfolio has a smaller expected loss under the envelope than the
// best single instrument has, so that loss is a lower bound.
func TestTheEnvelopeFileProvesTheLowerBound(t *testing.T) {
	s := withFourDays(t)
	s.run(0, "simulate --rows 2000 --instruments 6 --output t.csv")
	r := s.solve("optimize t.csv --measure cvar --level 0.9 --envelope envelope.csv")
	gains, total, losses := s.numbers("t.csv", 0), 0.0, make([]float64, 6)
	for i, row := range s.numbers("envelope.csv", 1) {
		if total += row[0]; row[0] < 0 || row[0] > (1+1e-9)/(0.1*2000) {
			t.Fatalf("scenario %d weighs %v", i, row[0])
		}
		for j, gain := range gains[i] {
			losses[j] -= row[0] * gain
		}
	}
	if math.Abs(total-1) > 1e-9 || !near(r.Lower, slices.Min(losses), 1e-7) {
		t.Errorf("the weights sum to %v and prove %v; the bound is %v", total, slices.Min(losses), *r.Lower)
	}
}

func TestAResultServesAsCurrentAndWarmStart(t *testing.T) {
	s := withFourDays(t)
	s.run(0, "simulate --model option-book --underlyings 1 --rows 3000 --output book.csv.gz")
	s.write("hedge.json", s.run(0, "optimize book.csv.gz --book book --level 0.9 --json").stdout)
	first := s.decode(s.read("hedge.json"))
	again := s.solve("optimize book.csv.gz --book book --level 0.9 --current hedge.json --warm-start hedge.json")
	if *first.Risk > *first.RiskBefore/2 || !near(again.RiskBefore, *first.Risk, 1e-12) || !near(again.Risk, *first.Risk, 1e-7) {
		t.Errorf("the risk went from %v to %v, then from %v to %v", *first.RiskBefore, *first.Risk, *again.RiskBefore, *again.Risk)
	}
}

func TestProbabilitiesWeighTheScenarios(t *testing.T) {
	s := withFourDays(t)
	// Without its first day, A never loses, and gains at least 1.
	s.stdin = "p,A,B\n0,-2,1\n1,1,-1\n2,2,1\n1,1,2\n"
	if r := s.solve("optimize - --probabilities p --measure worst-case"); !near(r.Objective, -1, 1e-7) {
		t.Errorf("got %v", *r.Objective)
	}
}

func TestFrontierShowsWhatOneMoreNameBuys(t *testing.T) {
	s := withFourDays(t)
	s.shows(s.run(0, "frontier gains.csv --measure cvar --level 0.75 --names 1,2").stdout, "1 1 0.75 1 - 1 1 optimal 2 2 0.65 0.2 -0.8 0.2 2 optimal")
	s.shows(s.run(2, "frontier gains.csv --names 1,-2").stderr, "--names", "negative")
}

func TestFrontierSweepsReturnsAndLevels(t *testing.T) {
	s := withFourDays(t)
	// The return is 0.75 − 0.25a: from 0.65 at the least risk to 0.75 with B alone.
	r := s.solve("frontier gains.csv --measure cvar --level 0.75 --points 3")
	if len(r.Points) != 3 {
		t.Fatalf("got %+v", r)
	}
	for i, point := range r.Points {
		if !near(point.Result.Return, 0.65+0.05*float64(i), 1e-6) || !near(point.Result.Risk, 0.2+0.4*float64(i), 1e-6) {
			t.Errorf("point %d has return %v and risk %v", i, *point.Result.Return, *point.Result.Risk)
		}
	}
	s.shows(s.run(0, "frontier gains.csv --measure cvar --levels 0.75,0.9").stdout, "1 0.75 0.65 0.2 2 optimal 2 0.9 0.65 0.2 2 optimal", "B 0.6 0.6")
	s.shows(s.run(3, "frontier gains.csv --returns 0.7,0.8").stdout, "2 0.8 - - - infeasible")
}

func TestSimulatedFormatsHoldTheSameScenarios(t *testing.T) {
	s := withFourDays(t)
	const simulate = "simulate --rows 30000 --instruments 10 --seed 7"
	s.stdin = s.run(0, simulate).stdout
	want := *s.solve("optimize -").Objective
	for _, name := range []string{"t.csv", "t.csv.gz", "t.npy"} {
		s.run(0, simulate, "--output", name)
		if got := *s.solve("optimize", name).Objective; got != want {
			t.Errorf("%s gives %v; standard output gives %v", name, got, want)
		}
	}
	if rows := strings.Count(s.stdin, "\n") - 1; rows != 30000 || s.read("t.npy") != s.run(0, simulate+" --format npy").stdout {
		t.Errorf("%d rows, or .npy differs on standard output", rows)
	}
}

func TestDemoHedgesTheBook(t *testing.T) {
	s := withFourDays(t)
	out := s.run(0, "demo")
	s.shows(out.stderr, "Started a server at 127.0.0.1:", "45,000 scenarios", "120 hedging instruments", "gap")
	s.shows(out.stdout, "Optimal", "risk before", "% less)")
}

func TestABinaryWithoutCgoSolvesWithoutHiGHS(t *testing.T) {
	s := withFourDays(t)
	info, err := buildinfo.ReadFile(s.binary)
	s.check(err)
	// The library is looked for in the environment, and beside the binary.
	alone := filepath.Join(s.folder, "tailopt")
	if !slices.Contains(info.Settings, debug.BuildSetting{Key: "CGO_ENABLED", Value: "0"}) || os.Link(s.binary, alone) != nil {
		build := exec.Command("go", "build", "-trimpath", "-o", alone, "./cmd/tailopt")
		build.Dir, build.Env = testenv.Root(t), append(os.Environ(), "CGO_ENABLED=0")
		if output, err := build.CombinedOutput(); err != nil {
			t.Fatalf("%v\n%s", err, output)
		}
	}
	s.binary, s.env = alone, []string{}
	if s.solve("version").HiGHS != "" {
		t.Skip("this system has HiGHS installed")
	}
	s.shows(s.run(0, "version").stdout, "HiGHS not found", "kernels")
	if r := s.solve("optimize gains.csv --measure cvar --level 0.75"); !near(r.Objective, 0.2, 1e-6) {
		t.Errorf("got %v", *r.Objective)
	}
	s.write("one.yaml", "risk: {measure: cvar, level: 0.75}\nbudget: {min: 1, max: 1}\nmax_positions: 1\n")
	if r := s.solve("optimize gains.csv --problem one.yaml"); !near(r.Objective, 1, 1e-6) {
		t.Errorf("one name gives %v", *r.Objective)
	}
	s.shows(s.run(1, "optimize gains.csv --engine simplex").stderr, "highsbox", "TAILOPT_HIGHS")
}

func TestShellCompletion(t *testing.T) {
	s := withFourDays(t)
	s.shows(s.run(0, "completion bash").stdout, "__start_tailopt")
	s.shows(s.run(0, "__complete optimize --method", "").stdout, "auto band aggregation primal dual")
}
