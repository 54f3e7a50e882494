package crashtest

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tailopt/tailopt/client"
	"github.com/tailopt/tailopt/internal/testenv"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/server/internal/database/databasetest"
)

func TestNothingIsLostOverFiftyKills(t *testing.T) {
	t.Parallel()
	testenv.NeedHiGHS(t)
	killAtRandom(bounded(t), t, 50, market(t, 20_000, 12), serve(t, killedOften...))
}

// TestSoakOfKills is half of make soak-server.
func TestSoakOfKills(t *testing.T) {
	if os.Getenv("TAILOPT_SOAK_SERVER") == "" {
		t.Skip("make soak-server runs it")
	}
	ctx, cancel := context.WithTimeout(t.Context(), 40*time.Minute)
	defer cancel()
	m := market(t, 4000, 6)
	t.Run("one server", func(t *testing.T) { killAtRandom(ctx, t, 500, m, serve(t, killedOften...)) })
	t.Run("two servers", func(t *testing.T) {
		bucket := t.TempDir()
		flags := append([]string{"--database", databasetest.StartPostgres(t).NewDatabase(t), "--bucket", "file://" + bucket, "--job-lease", "1s"}, killedOften...)
		killAtRandom(ctx, t, 500, m, serve(t, flags...), serve(t, flags...))
		if left := setFiles(t, bucket); len(left) > 0 {
			t.Errorf("the bucket still holds %v", left)
		}
	})
}

// Kills this close together would otherwise pass for a job that kills its worker.
var killedOften = []string{"--job-tries", "1000"}

// killAtRandom has clients upload, submit and watch without pause, while their servers are killed at
// random moments.
func killAtRandom(ctx context.Context, t *testing.T, leastKills int, m *scenario.Matrix, servers ...*process) {
	load := &load{servers: servers, scenarios: m}
	workloads := []workload{
		frontierOf(t, m, 25), solveOf(t, m, pb.Method_METHOD_AGGREGATION), solveOf(t, m, pb.Method_METHOD_UNSPECIFIED),
		studyOf(t, servers[0], m, 40), regressionOf(t, servers[0], m, 20),
	}
	var clients sync.WaitGroup
	defer clients.Wait()
	defer load.stopping.Store(true)
	for k := range 3 {
		clients.Go(func() {
			for round := k; !load.stopping.Load(); round += 3 {
				if err := load.round(ctx, round, workloads[round%len(workloads)]); err != nil {
					t.Error(err)
					return
				}
			}
		})
	}

	random := rand.New(rand.NewPCG(1, 1))
	kills, duringUploads := 0, 0
	for ; !t.Failed() && (kills < leastKills || duringUploads < leastKills/10 || int(load.resumed.Load()) < leastKills/10); kills++ {
		if kills == 6*leastKills || ctx.Err() != nil {
			t.Fatalf("of %d kills, only %d hit an upload, and %d a job", kills, duringUploads, load.resumed.Load())
		}
		time.Sleep(time.Duration(random.Int64N(int64(600 * time.Millisecond))))
		victim := random.IntN(len(servers))
		duringUploads += int(min(load.uploading[victim].Load(), 1))
		p := servers[victim]
		p.kill()
		if p.launch(); random.IntN(10) > 0 { // some kills hit the recovery itself
			p.awaitLog("listening on")
		}
	}
	load.stopping.Store(true)
	clients.Wait()
	load.checkAndDelete(ctx, t)
	t.Logf("%d kills, %d during uploads; %d sets and jobs, resumed %d times", kills, duringUploads, len(load.sets), load.resumed.Load())
}

// checkAndDelete finds exactly what was acknowledged, and once that is deleted finds no file of it.
func (l *load) checkAndDelete(ctx context.Context, t *testing.T) {
	restart := func() {
		for _, p := range l.servers {
			p.kill()
			p.start()
		}
	}
	restart()
	plain := solveOf(t, l.scenarios, pb.Method_METHOD_UNSPECIFIED)
	for k, id := range l.sets {
		plain.solvesOn(t, l.servers[k%len(l.servers)], id)
	}
	c, jobs, sets := l.servers[0].dial(client.Config{}), 0, 0
	for job, err := range c.ListJobs(ctx, 0) {
		if jobs++; err != nil || job.State != pb.JobState_JOB_STATE_SUCCEEDED {
			t.Errorf("found %v, %v", job, err)
		}
	}
	for set, err := range c.ListSets(ctx) {
		sets++
		must(t, errors.Join(err, c.DeleteSet(ctx, set.GetId())))
	}
	if jobs != len(l.sets) || sets != len(l.sets) {
		t.Errorf("%d jobs and %d sets exist, and %d of each were acknowledged", jobs, sets, len(l.sets))
	}
	restart() // which sweeps
	for _, p := range l.servers {
		databasetest.Eventually(t, "the files of deleted sets to go", func() bool { return len(setFiles(t, p.dir)) == 0 })
	}
}

func setFiles(t testing.TB, dir string) (found []string) {
	for _, pattern := range []string{"set-*", "*/set-*"} {
		matches, err := fs.Glob(os.DirFS(dir), pattern)
		must(t, err)
		found = append(found, matches...)
	}
	return found
}

type load struct {
	servers   []*process
	scenarios *scenario.Matrix
	stopping  atomic.Bool
	resumed   atomic.Int32
	// uploading counts the uploads under way to each server.
	uploading [2]atomic.Int32

	mu   sync.Mutex
	sets []string
}

// round uploads a set, submits a job on it and audits that to its end, through each server in turn.
func (l *load) round(ctx context.Context, round int, w workload) error {
	key := strconv.Itoa(round)
	server := func(step int) int { return (round + step) % len(l.servers) }
	set, err := patiently(ctx, func() (*pb.ScenarioSet, error) {
		return l.servers[server(0)].UploadSet(ctx, l.trickle(&l.uploading[server(0)]), client.SetOptions{RequestID: key})
	})
	if err != nil {
		return fmt.Errorf("uploading: %w", err)
	}
	l.mu.Lock()
	l.sets = append(l.sets, set.Id)
	l.mu.Unlock()
	job, err := patiently(ctx, func() (*pb.Job, error) {
		return l.servers[server(1)].SubmitJob(ctx, client.Stored(set.Id), w.spec, client.JobOptions{RequestID: key})
	})
	if err != nil {
		return fmt.Errorf("submitting: %w", err)
	}
	audit := newAudit(w)
	if _, err := patiently(ctx, func() (any, error) { return nil, audit.follow(ctx, l.servers[server(2)].Client, job.Id, nil) }); err != nil {
		return err
	}
	l.resumed.Add(audit.last().Attempt - 1)
	if pause := audit.longestPause(); pause > 30*time.Second {
		return fmt.Errorf("%s stood still for %v", job.Id, pause)
	}
	return nil
}

// trickle sends the scenarios slowly enough for kills to hit the upload.
func (l *load) trickle(uploading *atomic.Int32) client.Scenarios {
	rest, block := l.scenarios.Values(), len(l.scenarios.Values())/20
	return client.Rows(l.scenarios.Names(), 0, func() (values, _ []float64, _ error) {
		if len(rest) == 0 {
			return nil, nil, io.EOF
		}
		uploading.Add(1)
		time.Sleep(5 * time.Millisecond)
		uploading.Add(-1)
		values, rest = rest[:block], rest[block:]
		return values, nil, nil
	})
}
