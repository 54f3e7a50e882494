//go:build unix

package endtoend

import (
	"io"
	"os"
	"strings"
	"syscall"
	"testing"
)

// endless is a solve that finds good portfolios at once, and needs hours to prove
// that one is the best choice of 15 names among 100.
const endless = "optimize t.npy --problem few.yaml --json"

func withEndlessProblem(t *testing.T) *shell {
	t.Parallel()
	s := newShell(t)
	s.run(0, "simulate --rows 3000 --instruments 100 --zero-means --output t.npy")
	s.write("few.yaml", "risk: {measure: cvar, level: 0.9}\nfixed: {x0: 1}\nbounds: {min: -1, max: 1}\nmax_positions: 15\n")
	return s
}

func (s *shell) stoppedWithAnAnswer(out outcome, reason string) {
	s.Helper()
	r := s.decode(out.stdout)
	if out.status != 4 || r.Status != "SOLVE_STATUS_FEASIBLE" || r.StoppedBy != reason || len(r.Positions) != 100 {
		s.Fatalf("exit status %d, %s, %s\n%s", out.status, r.Status, r.StoppedBy, out.stderr)
	}
	if *r.Lower >= *r.Upper || *r.Objective != *r.Upper {
		s.Errorf("the objective is %v, within %v and %v", *r.Objective, *r.Lower, *r.Upper)
	}
}

func TestCtrlCGivesTheBestAnswerSoFar(t *testing.T) {
	s := withEndlessProblem(t)
	address, _ := s.serve()
	for _, flags := range [][]string{nil, {"--server", address}} {
		p := s.start(endless, flags...)
		p.await("gap")
		p.interrupt()
		s.stoppedWithAnAnswer(p.wait(), "STOP_REASON_REQUESTED")
	}
}

func TestATimeLimitStopsEarly(t *testing.T) {
	s := withEndlessProblem(t)
	if r := s.decode(s.run(4, endless+" --time-limit 100ms").stdout); r.StoppedBy != "STOP_REASON_TIME_LIMIT" {
		t.Errorf("stopped by %s", r.StoppedBy)
	}
}

func TestASecondCtrlCQuitsWhenTheServerHangs(t *testing.T) {
	s := withEndlessProblem(t)
	address, server := s.serve()
	p := s.start(endless, "--server", address)
	p.await("optimum")
	s.check(server.Signal(syscall.SIGSTOP))
	p.interrupt()
	p.await("Ctrl-C again")
	p.interrupt()
	if out := p.wait(); out.status != 4 || out.stdout != "" || !strings.Contains(out.stderr, "interrupted") {
		t.Errorf("got %+v", out)
	}
}

func TestCtrlCDuringAnUploadGivesNoAnswer(t *testing.T) {
	t.Parallel()
	s := newShell(t)
	p := s.start("optimize - --json")
	// This returns only once the command has read megabytes, and the pipe stays open.
	_, err := io.WriteString(p.stdin, "A,B\n"+strings.Repeat("0.125,-1\n-0.5,0.25\n", 600_000))
	s.check(err)
	p.interrupt()
	if out := p.wait(); out.status != 4 || out.stdout != "" && s.decode(out.stdout).Objective != nil {
		t.Errorf("got %+v", out)
	}
}

func TestAnInterruptedSimulationLeavesNoFile(t *testing.T) {
	t.Parallel()
	s := newShell(t)
	p := s.start("simulate --rows 1000000000 --model option-book --underlyings 1 --output t.csv.gz")
	p.await("writing")
	p.interrupt()
	out := p.wait()
	if left, err := os.ReadDir(s.folder); out.status != 4 || len(left) > 0 || err != nil {
		t.Errorf("exit status %d, leaving %v, %v", out.status, left, err)
	}
}
