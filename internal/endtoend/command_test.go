package endtoend

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tailopt/tailopt/internal/testenv"
)

// shell runs the command in a folder of its own.
type shell struct {
	*testing.T
	binary, folder string
	env            []string
	stdin          string
}

func newShell(t *testing.T) *shell {
	t.Helper()
	inherited := slices.DeleteFunc(os.Environ(), func(entry string) bool {
		return strings.HasPrefix(entry, "TAILOPT_") && !strings.HasPrefix(entry, "TAILOPT_HIGHS=")
	})
	return &shell{T: t, binary: testenv.Binary(t), folder: t.TempDir(), env: inherited}
}

func (s *shell) check(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

func (s *shell) write(name, content string) {
	s.Helper()
	s.check(os.WriteFile(filepath.Join(s.folder, name), []byte(content), 0o600))
}

func (s *shell) read(name string) string {
	s.Helper()
	content, err := os.ReadFile(filepath.Join(s.folder, name))
	s.check(err)
	return string(content)
}

// command splits line at its spaces. Further arguments go as they are.
func (s *shell) command(line string, more ...string) *exec.Cmd {
	cmd := exec.CommandContext(s.Context(), s.binary, append(strings.Fields(line), more...)...)
	cmd.Dir, cmd.Env = s.folder, s.env
	return cmd
}

// outcome is how a command ended.
type outcome struct {
	status         int
	stdout, stderr string
}

func (s *shell) try(line string, more ...string) outcome {
	s.Helper()
	var stdout, stderr strings.Builder
	cmd := s.command(line, more...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = strings.NewReader(s.stdin), &stdout, &stderr
	if err := cmd.Run(); cmd.ProcessState == nil {
		s.Fatal(err)
	}
	return outcome{cmd.ProcessState.ExitCode(), stdout.String(), stderr.String()}
}

// run requires an exit status.
func (s *shell) run(status int, line string, more ...string) outcome {
	s.Helper()
	o := s.try(line, more...)
	if o.status != status {
		s.Fatalf("%s %q: exit status %d; want %d\n%s%s", line, more, o.status, status, o.stderr, o.stdout)
	}
	return o
}

// shows requires each phrase in text, however the text is spaced.
func (s *shell) shows(text string, phrases ...string) {
	s.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(strings.Join(strings.Fields(text), " "), phrase) {
			s.Errorf("no %q in\n%s", phrase, text)
		}
	}
}

type namedValue struct {
	Name             string
	Value            float64
	RiskContribution float64 `json:"risk_contribution"`
}

// result has the fields of the JSON results that tests look at.
type result struct {
	Status       string
	StoppedBy    string `json:"stopped_by"`
	Objective    *float64
	Lower        *float64 `json:"lower_bound"`
	Upper        *float64 `json:"upper_bound"`
	Risk         *float64
	RiskBefore   *float64 `json:"risk_before"`
	Return       *float64 `json:"expected_return"`
	Positions    []namedValue
	Conflict     []string
	Points       []struct{ Result result }
	Intercept    float64
	Coefficients []namedValue
	HiGHS        string `json:"highs_version"`
}

func (s *shell) decode(text string) (r result) {
	s.Helper()
	s.check(json.Unmarshal([]byte(text), &r))
	return r
}

// solve requires success, and returns the JSON result.
func (s *shell) solve(line string, more ...string) result {
	s.Helper()
	return s.decode(s.run(0, line+" --json", more...).stdout)
}

func near(got *float64, want, relative float64) bool {
	return got != nil && math.Abs(*got-want) <= relative*math.Abs(want)
}

// process is a command that is still running. It is killed when the test ends.
type process struct {
	*shell
	cmd    *exec.Cmd
	stdin  io.WriteCloser
	stdout bytes.Buffer
	stderr *bufio.Reader
	seen   string
}

func (s *shell) start(line string, more ...string) *process {
	s.Helper()
	p := &process{shell: s, cmd: s.command(line, more...)}
	stderr, err := p.cmd.StderrPipe()
	s.check(err)
	p.stdin, err = p.cmd.StdinPipe()
	s.check(err)
	p.cmd.Stdout, p.stderr = &p.stdout, bufio.NewReader(stderr)
	s.check(p.cmd.Start())
	s.Cleanup(func() { _ = p.cmd.Wait() })
	return p
}

// await reads standard error up to a line that has the phrase.
func (p *process) await(phrase string) {
	p.Helper()
	for {
		line, err := p.stderr.ReadString('\n')
		if p.seen += line; strings.Contains(line, phrase) {
			return
		}
		if err != nil {
			p.Fatalf("the command ended without %q:\n%s", phrase, p.seen)
		}
	}
}

func (p *process) interrupt() { p.check(p.cmd.Process.Signal(os.Interrupt)) }

func (p *process) wait() outcome {
	rest, err := io.ReadAll(p.stderr)
	p.check(err)
	if err := p.cmd.Wait(); err != nil {
		if _, exited := errors.AsType[*exec.ExitError](err); !exited {
			p.Fatal(err)
		}
	}
	return outcome{p.cmd.ProcessState.ExitCode(), p.stdout.String(), p.seen + string(rest)}
}

// serve starts a server on a free port of loopback, until the test ends.
func (s *shell) serve(flags ...string) (address string, server *os.Process) {
	s.Helper()
	cmd := s.command("serve --listen 127.0.0.1:0 --data-dir", append([]string{s.TempDir()}, flags...)...)
	stdout, err := cmd.StdoutPipe()
	s.check(err)
	s.check(cmd.Start())
	s.Cleanup(func() { _ = cmd.Wait() })
	line, err := bufio.NewReader(stdout).ReadString('\n')
	s.check(err)
	return strings.TrimSpace(strings.TrimPrefix(line, "listening on ")), cmd.Process
}
