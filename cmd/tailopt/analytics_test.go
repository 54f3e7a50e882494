package main

import (
	"bytes"
	"errors"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	"github.com/tailopt/tailopt/internal/testenv"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
)

// An analyst runs the built command in a folder of their own.
type analyst struct {
	*testing.T
	binary, folder string
}

func newAnalyst(t *testing.T) analyst {
	a := analyst{t, testenv.Binary(t), t.TempDir()}
	days := "day,PnL,VaR,ES,tight\n2024-01-01,1,2,3,0.5\n2024-01-02,-4,2,3,0.5\n2024-01-03,-1,2,3,0.5\n2024-01-04,2,2,3,0.5\n"
	if err := os.WriteFile(filepath.Join(a.folder, "days.csv"), []byte(days), 0o600); err != nil {
		t.Fatal(err)
	}
	return a
}

// expect runs a line, checks its exit status and that it says the given things,
// and returns its standard output.
func (a analyst) expect(line string, status exitStatus, says ...string) []byte {
	a.Helper()
	var stdout, stderr bytes.Buffer
	cmd := exec.CommandContext(a.Context(), a.binary, strings.Fields(line)...)
	cmd.Dir, cmd.Stdout, cmd.Stderr = a.folder, &stdout, &stderr
	if err := cmd.Run(); err != nil && !errors.As(err, new(*exec.ExitError)) || cmd.ProcessState.ExitCode() != int(status) {
		a.Fatalf("%s: %v, want status %d\n%s", line, err, status, &stderr)
	}
	for _, text := range says {
		if said := stdout.String() + stderr.String(); !strings.Contains(said, text) {
			a.Errorf("%s does not say %q:\n%s", line, text, said)
		}
	}
	return stdout.Bytes()
}

func (a analyst) decode(line string, into proto.Message) {
	a.Helper()
	if err := protojson.Unmarshal(a.expect(line+" --json", exitDone), into); err != nil {
		a.Fatal(err)
	}
}

func TestEvaluateReadsWhatOptimizeWroteAtAnySize(t *testing.T) {
	a := newAnalyst(t)
	a.expect("simulate --rows 120000 --instruments 5 --output large.npy", exitDone)
	var solved pb.SolveResult
	var evaluated pb.EvaluateResponse
	a.decode("optimize large.npy --measure cvar --level 0.95 --output best.csv", &solved)
	a.decode("evaluate large.npy --measure cvar --level 0.95 --positions best.csv --envelope weights.csv", &evaluated)
	if !(math.Abs(evaluated.Risk-solved.GetObjective()) <= 1e-14) || solved.GetObjective() <= 0 {
		t.Errorf("optimize found %v, and evaluate %v", solved.GetObjective(), evaluated.Risk)
	}
	if weights, err := os.ReadFile(filepath.Join(a.folder, "weights.csv")); err != nil || bytes.Count(weights, []byte("\n")) != 120_001 {
		t.Errorf("the envelope is not whole: %v", err)
	}
}

func TestAMappedArrayGivesTheAnswerOfAStreamedOne(t *testing.T) {
	a := newAnalyst(t)
	a.expect("simulate --rows 120000 --instruments 5 --output large.npy", exitDone)
	var mapped, streamed pb.SolveResult
	a.decode("optimize large.npy --measure cvar --level 0.95", &mapped)
	a.decode("optimize large.npy --measure cvar --level 0.95 --last 120000", &streamed)
	if mapped.GetObjective() != streamed.GetObjective() || mapped.RowCount != 120_000 {
		t.Errorf("in place %d rows give %v, and streamed %v", mapped.RowCount, mapped.GetObjective(), streamed.GetObjective())
	}
}

func TestAnalyticsFlagsReachTheirFigures(t *testing.T) {
	a := newAnalyst(t)
	var evaluated pb.EvaluateResponse
	var gains, losses pb.DescribeResponse
	var judged pb.BacktestResponse
	a.decode("evaluate days.csv --position pnl=2 --measure mixed-cvar --levels 0.5,0.75 --weights 0.5,0.5 --deviation --threshold 3", &evaluated)
	a.decode("describe days.csv --columns pnl --levels 0.75", &gains)
	a.decode("describe days.csv --columns pnl --levels 0.5 --losses", &losses)
	a.decode("backtest days.csv --outcome pnl --forecast var,tight --kind quantile --level 0.75", &judged)
	for what, pair := range map[string][2]float64{
		"mixed CVaR deviation": {evaluated.Risk, (5+8)/2.0 - 1},
		"failure":              {evaluated.FailureProbability, 0.25},
		"CVaR of gains":        {gains.Columns[0].Tail[0].Cvar, 4},
		"CVaR of losses":       {losses.Columns[0].Tail[0].Cvar, 1.5},
		"pinball":              {judged.Forecasters[0].Score, (0.75*2 + 0.25*(3+1+4)) / 4},
		"exceedances":          {float64(judged.Forecasters[1].Exceedances), 2},
	} {
		if pair[0] != pair[1] {
			t.Errorf("%s = %v, want %v", what, pair[0], pair[1])
		}
	}
}

func TestAnalyticsCommandsExplainThemselves(t *testing.T) {
	a := newAnalyst(t)
	a.expect("evaluate days.csv --position PnL=1 --level 0.75 --contributions --degrees-of-freedom 5", exitDone,
		"expectile at 0.75", "if Student-t", "Contributions", "2024-01-02")
	a.expect("describe days.csv", exitDone, "4 instruments", "Tail means of expectiles")
	a.expect("backtest days.csv --outcome PnL --forecast VaR,tight --cvar ES,ES --kind cvar --level 0.75", exitDone, "coverage", "Against VaR")
	a.expect("study --instruments 3 --sizes 200 --repetitions 3", exitDone, "Suboptimality", "percentiles are rough")
	a.expect("study --instruments 3 --time-limit 1ns", exitStopped, "time limit")
	for line, cause := range map[string]string{
		"evaluate days.csv":                                "--positions",
		"evaluate days.csv --position PnL":                 "COL=UNITS",
		"evaluate days.csv --position tihgt=1":             `"tight"`,
		"evaluate days.csv --position PnL=1 --level 99":    "--level",
		"evaluate days.csv --position PnL=1 --intervals 4": "--quadrature",
		"describe days.csv --levels 2":                     "--levels",
		"study --sizes 0":                                  "--sizes",
		"study days.csv":                                   "no risk",
		"backtest days.csv --outcome PnL --forecast VaR --kind cvar --level 0.9": "--cvar",
	} {
		a.expect(line, exitBadInput, cause)
	}
}
