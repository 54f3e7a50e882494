package crashtest

import (
	"bytes"
	"compress/gzip"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/tailopt/tailopt/client"
	"github.com/tailopt/tailopt/internal/testenv"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/server/internal/database/databasetest"
	"github.com/tailopt/tailopt/solver/highs"
)

func TestTwoServersBehindPgBouncer(t *testing.T) {
	t.Parallel()
	if testing.Short() {
		t.Skip("starts real servers")
	}
	postgres, m := databasetest.StartPostgres(t), market(t, 500, 4)
	for _, mode := range []string{"session", "transaction"} {
		t.Run(mode, func(t *testing.T) {
			flags := []string{"--database", postgres.NewPooledDatabase(t, mode), "--bucket", "file://" + t.TempDir()}
			servers := []*process{newProcess(t, flags...), newProcess(t, flags...)}
			for _, p := range servers {
				p.launch() // together, so that they race to migrate
			}
			for _, p := range servers {
				p.awaitLog("listening on")
			}
			set, w := servers[0].upload(client.Matrix(m)), frontierOf(t, m, 5)
			for k := range 4 {
				must(t, newAudit(w).follow(bounded(t), servers[1-k%2].Client, servers[k%2].submit(set, w.spec), nil))
			}
			for _, p := range servers {
				if strings.Contains(p.log(), "database:") {
					t.Error("the log has a failure of the database")
				}
			}
		})
	}
}

func TestTheCommandKeepsWithinASmallLimitOnMessages(t *testing.T) {
	t.Parallel()
	s := shell{t: t, dir: t.TempDir()}
	address := serve(t, "--max-message-bytes", "256KiB").address
	// The first would go in one chunk, or inline, under the default limit.
	for _, rows := range []string{"9000", "40000"} {
		s.server = ""
		s.run("simulate --instruments 4 --output a.csv --rows " + rows)
		s.server = address
		for _, line := range []string{"optimize a.csv", "optimize a.csv --detach", "scenarios upload a.csv", "evaluate a.csv --position x0=1", "describe a.csv"} {
			if _, stderr, status := s.run(line); status != 0 {
				t.Errorf("%s on %s rows ended with %d: %s", line, rows, status, stderr)
			}
		}
	}
}

func TestTheFaultyHiGHSIsRefusedByName(t *testing.T) {
	t.Parallel()
	testenv.NeedHiGHS(t)
	// The library at hand is made to give the faulty one's version.
	path, version, err := highs.Library()
	must(t, err)
	library, err := os.ReadFile(path)
	must(t, err)
	faulty := filepath.Join(t.TempDir(), filepath.Base(path))
	must(t, os.WriteFile(faulty, bytes.ReplaceAll(library, []byte("\x00"+version+"\x00"), []byte("\x001.14.0\x00")), 0o600))

	p, m := newProcess(t), market(t, 300, 4)
	p.wrapper = []string{"env", "TAILOPT_HIGHS=" + faulty}
	p.start()
	_, err = p.Solve(bounded(t), client.Matrix(m), leastCVaR(), &pb.SolveOptions{Method: pb.Method_METHOD_PRIMAL})
	if err == nil || !strings.Contains(err.Error(), "HiGHS 1.14.0 is not used") || strings.Contains(err.Error(), faulty) {
		t.Errorf("a method that needs HiGHS gave %v", err)
	}
	solveOf(t, m, pb.Method_METHOD_UNSPECIFIED).solvesOn(t, p, p.upload(client.Matrix(m)))
	if output, err := exec.Command("env", p.wrapper[1], testenv.Binary(t), "version").Output(); !bytes.Contains(output, []byte("presolve")) {
		t.Errorf("version printed %s, %v", output, err)
	}
}

func TestAProblemFileOfTooManyValuesIsRefusedInLittleMemory(t *testing.T) {
	t.Parallel()
	if testing.Short() || runtime.GOOS != "linux" {
		t.Skip("caps a real command's address space")
	}
	dir := t.TempDir()
	must(t, os.WriteFile(filepath.Join(dir, "a.csv"), []byte("a,b\n1,2\n2,1\n"), 0o600))
	for _, shape := range [][3]string{{"risk: {levels: [", "1,", "1]}"}, {"linear:\n", "-\n", ""}, {"bounds: {", "a,", "a}"}, {"", "a:\n", ""}} {
		var packed bytes.Buffer
		packer, _ := gzip.NewWriterLevel(&packed, gzip.BestSpeed)
		_, err := packer.Write([]byte(shape[0] + strings.Repeat(shape[1], 20_000_000) + shape[2]))
		must(t, errors.Join(err, packer.Close(), os.WriteFile(filepath.Join(dir, "p.yaml.gz"), packed.Bytes(), 0o600)))
		command := exec.Command("sh", "-c", `ulimit -v 3000000 && exec "$0" optimize a.csv --problem p.yaml.gz`, testenv.Binary(t))
		command.Dir = dir
		if output, _ := command.CombinedOutput(); command.ProcessState.ExitCode() != 2 || !bytes.Contains(output, []byte("limit of 5000000 values")) {
			t.Errorf("%q ended with %v: %.300s", shape, command.ProcessState, output)
		}
	}
}
