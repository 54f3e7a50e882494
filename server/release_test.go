package server_test

import (
	"archive/zip"
	"math"
	"os"
	"testing"
	"time"

	"github.com/tailopt/tailopt/client"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/server"
)

// testdata/data-v1.zip is the folder of a server with version 1 of every stored format. It has one
// set, a least CVaR on it that had ended, and a long frontier whose server was killed. It is never
// rewritten: a change of format adds a folder beside it.
func TestTheFirstFormatsStillOpen(t *testing.T) {
	archive, err := zip.OpenReader("testdata/data-v1.zip")
	if err != nil {
		t.Fatal(err)
	}
	defer archive.Close()
	dir, ctx := t.TempDir(), t.Context()
	if err := os.CopyFS(dir, archive); err != nil {
		t.Fatal(err)
	}
	const century = 100 * 365 * 24 * time.Hour
	c := startServer(t, server.Config{Storage: server.Storage{DataDir: dir, JobRetention: century}}).client(t, client.Config{})
	jobs := map[pb.JobKind]*pb.Job{}
	for job, err := range c.ListJobs(ctx, 0) {
		if err != nil {
			t.Fatal(err)
		}
		jobs[job.Kind] = job
	}

	ended := jobs[pb.JobKind_JOB_KIND_SOLVE]
	then, err := c.WaitJob(ctx, ended.GetId())
	if err != nil {
		t.Fatal(err)
	}
	now, err := c.Solve(ctx, client.Stored(ended.ScenarioSetId), leastCVaR(), nil)
	least := now.GetObjective()
	if err != nil || math.Abs(then.Solve.GetObjective()-least) > 1e-6*least {
		t.Errorf("the stored result is %v, and the stored set now gives %v, %v", then.Solve.GetObjective(), least, err)
	}

	var points, resumed int32
	for event, err := range c.WatchJob(ctx, jobs[pb.JobKind_JOB_KIND_FRONTIER].GetId(), 0) {
		if err != nil {
			t.Fatal(err)
		}
		point := event.GetFrontier().GetPoint()
		if point == nil {
			continue
		}
		// Risk rises along a frontier.
		if point.Index != points || point.Result.GetObjective() < least*(1-1e-6) {
			t.Fatalf("point %d is %v", points, point)
		}
		points, least = points+1, point.Result.GetObjective()
		if resumed += event.Attempt - 1; resumed == 3 {
			break
		}
	}
	if resumed != 3 || points == resumed {
		t.Errorf("%d points, of which %d are new", points, resumed)
	}
}
