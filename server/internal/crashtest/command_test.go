package crashtest

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/tailopt/tailopt/internal/testenv"
)

// shell runs tailopt commands in one folder, against one server or none.
type shell struct {
	t           *testing.T
	dir, server string
}

func (s shell) run(line string) (stdout, stderr string, status int) {
	s.t.Helper()
	var out, errs strings.Builder
	command := exec.CommandContext(bounded(s.t), testenv.Binary(s.t), strings.Fields(line)...)
	command.Dir, command.Stdout, command.Stderr = s.dir, &out, &errs
	command.Env = append(os.Environ(), "TAILOPT_SERVER="+s.server)
	_ = command.Run()
	return out.String(), errs.String(), command.ProcessState.ExitCode()
}

func (s shell) id(line string) string {
	s.t.Helper()
	stdout, stderr, _ := s.run(line + " --json")
	var printed struct{ ID string }
	if err := json.Unmarshal([]byte(stdout), &printed); err != nil {
		s.t.Fatalf("%s: %v\n%s", line, err, stderr)
	}
	return printed.ID
}

func newShell(t *testing.T) shell {
	t.Parallel()
	s := shell{t: t, dir: t.TempDir()}
	p := serve(t)
	s.run("simulate --rows 2000 --instruments 4 --output a.csv")
	s.server = p.address
	return s
}

func TestWatchingAJobPrintsWhatItsCommandWould(t *testing.T) {
	s := newShell(t)
	must(t, os.WriteFile(filepath.Join(s.dir, "rich.yaml"), []byte(`
objective: min_risk
risk: {measure: cvar, level: 0.9}
bounds: {min: 0, max: 1}
min_return: 1
`), 0o600))
	uploaded, simulated := s.id("scenarios upload a.csv"), s.id("scenarios simulate --rows 2000 --instruments 4")
	times := regexp.MustCompile(`_seconds": [-+.e\d]+|[.\d]+ m?s\b`)
	for line, wantStatus := range map[string]int{
		"optimize a.csv --measure cvar":      0,
		"optimize a.csv --problem rich.yaml": 3,
		"frontier a.csv --points 3":          0,
		"regress a.csv --response x0 --predictors x1,x2,x3 --kind quantile --level 0.9": 0,
		"study a.csv --sizes 300 --repetitions 2":                                       0,
	} {
		job := s.id(line + " --detach")
		for _, form := range []string{" --json", ""} {
			want, _, _ := s.run(line + form)
			for _, other := range []string{"jobs watch " + job, strings.Replace(line, "a.csv", uploaded, 1), strings.Replace(line, "a.csv", simulated, 1)} {
				if strings.HasPrefix(line, "study") && form == "" {
					continue // its table has a column of times
				}
				got, stderr, status := s.run(other + form)
				if status != wantStatus || want == "" || times.ReplaceAllString(got, "") != times.ReplaceAllString(want, "") {
					t.Errorf("%s ended with %d and printed\n%s%s\nbut %s printed\n%s", other, status, got, stderr, line, want)
				}
			}
		}
	}
}

func TestCommandsManageSetsAndJobs(t *testing.T) {
	s := newShell(t)
	set := s.id("scenarios simulate --rows 50000 --instruments 10 --name big")
	job := s.id("frontier " + set + " --points 10000 --detach --name endless --request-id k")
	ids := strings.NewReplacer("SET", set, "JOB", job)
	for _, step := range []struct {
		line, says string
		status     int
	}{
		{"frontier SET --points 10000 --detach --request-id k", "JOB", 0},
		{"frontier SET --points 9999 --detach --request-id k", "different request", 2},
		{"scenarios list", "big", 0},
		{"scenarios get SET", "50,000", 0},
		{"jobs list --limit 1", "endless", 0},
		{"scenarios delete SET", "in use by JOB", 1},
		{"jobs delete JOB", "cancel it first", 1},
		{"optimize SET --prices", "scenarios upload", 2},
		{"optimize SET --name x", "need --detach", 2},
		{"optimize SET --detach --output p.csv", "jobs watch", 2},
		{"jobs cancel JOB", "cancel", 0},
		{"jobs watch JOB", "", 4},
		{"jobs list --state cancelled", "JOB", 0},
		{"jobs delete JOB", "deleted", 0},
		{"scenarios delete SET", "deleted", 0},
		{"jobs get JOB", "no job", 2},
		{"optimize SET", "no scenario set", 2},
		{"optimize a.csv --detach --server=", "tailopt serve", 2},
		{"jobs list --server=", "tailopt serve", 2},
	} {
		stdout, stderr, status := s.run(ids.Replace(step.line))
		if status != step.status || !strings.Contains(stdout+stderr, ids.Replace(step.says)) {
			t.Errorf("%s ended with %d and printed\n%s%s", step.line, status, stdout, stderr)
		}
	}
}
