package crashtest

import (
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tailopt/tailopt/client"
	"github.com/tailopt/tailopt/internal/testenv"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/scenario"
)

// Clients upload, submit and watch without pause, while their server is killed at random moments.
func TestNothingIsLostOverFiftyKills(t *testing.T) {
	t.Parallel()
	testenv.NeedHiGHS(t)
	// Kills this close together would otherwise pass for a job that kills its worker.
	p := serve(t, "--job-tries", "1000")
	ctx, m := bounded(t), market(t, 20_000, 12)
	load := &load{server: p.Client, scenarios: m}
	var clients sync.WaitGroup
	defer clients.Wait()
	defer load.stopping.Store(true)
	for k, w := range []workload{frontierOf(t, m, 25), solveOf(t, m, pb.Method_METHOD_AGGREGATION), solveOf(t, m, pb.Method_METHOD_UNSPECIFIED)} {
		clients.Go(func() {
			for round := 0; !load.stopping.Load(); round++ {
				if err := load.round(ctx, fmt.Sprint(k, "-", round), w); err != nil {
					t.Error(err)
					return
				}
			}
		})
	}

	random := rand.New(rand.NewPCG(1, 1))
	kills, duringUploads := 0, 0
	for ; !t.Failed() && (kills < 50 || duringUploads < 5 || load.resumed.Load() < 5); kills++ {
		if kills == 300 {
			t.Fatalf("only %d kills hit an upload, and %d a job", duringUploads, load.resumed.Load())
		}
		time.Sleep(time.Duration(random.Int64N(int64(600 * time.Millisecond))))
		duringUploads += int(min(load.uploading.Load(), 1))
		p.kill()
		if p.launch(); random.IntN(10) > 0 { // some kills hit the recovery itself
			p.awaitLog("listening on")
		}
	}
	load.stopping.Store(true)
	clients.Wait()

	p.kill()
	p.start()
	plain := solveOf(t, m, pb.Method_METHOD_UNSPECIFIED)
	for _, id := range load.sets {
		plain.solvesOn(t, p, id)
	}
	jobs := 0
	for job, err := range p.ListJobs(ctx, 0) {
		if jobs++; err != nil || job.State != pb.JobState_JOB_STATE_SUCCEEDED {
			t.Errorf("found %v, %v", job, err)
		}
	}
	if jobs != len(load.sets) {
		t.Errorf("%d jobs exist, and %d were acknowledged", jobs, len(load.sets))
	}
	t.Logf("%d kills, %d during uploads; %d sets and jobs, resumed %d times", kills, duringUploads, jobs, load.resumed.Load())
}

type load struct {
	server             *client.Client
	scenarios          *scenario.Matrix
	stopping           atomic.Bool
	uploading, resumed atomic.Int32

	mu   sync.Mutex
	sets []string
}

// round uploads a set, submits a job on it and audits that to its end.
func (l *load) round(ctx context.Context, key string, w workload) error {
	set, err := patiently(ctx, func() (*pb.ScenarioSet, error) {
		return l.server.UploadSet(ctx, l.trickle(), client.SetOptions{RequestID: key})
	})
	if err != nil {
		return fmt.Errorf("uploading: %w", err)
	}
	l.mu.Lock()
	l.sets = append(l.sets, set.Id)
	l.mu.Unlock()
	job, err := patiently(ctx, func() (*pb.Job, error) {
		return l.server.SubmitJob(ctx, client.Stored(set.Id), w.spec, client.JobOptions{RequestID: key})
	})
	if err != nil {
		return fmt.Errorf("submitting: %w", err)
	}
	audit := newAudit(w)
	if _, err := patiently(ctx, func() (any, error) { return nil, audit.follow(ctx, l.server, job.Id, nil) }); err != nil {
		return err
	}
	l.resumed.Add(audit.last().Attempt - 1)
	if pause := audit.longestPause(); pause > 30*time.Second {
		return fmt.Errorf("%s stood still for %v", job.Id, pause)
	}
	return nil
}

// trickle sends the scenarios slowly enough for kills to hit the upload.
func (l *load) trickle() client.Scenarios {
	rest, block := l.scenarios.Values(), len(l.scenarios.Values())/20
	return client.Rows(l.scenarios.Names(), 0, func() (values, _ []float64, _ error) {
		if len(rest) == 0 {
			return nil, nil, io.EOF
		}
		l.uploading.Add(1)
		time.Sleep(5 * time.Millisecond)
		l.uploading.Add(-1)
		values, rest = rest[:block], rest[block:]
		return values, nil, nil
	})
}
