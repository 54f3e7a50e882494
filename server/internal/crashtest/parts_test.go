package crashtest

import (
	"bytes"
	"fmt"
	"path/filepath"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/testing/protocmp"

	"github.com/tailopt/tailopt/client"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/server/internal/database"
	"github.com/tailopt/tailopt/server/internal/database/databasetest"
)

// studyOf is a study that must end, but for its times and rounding, as the server's undisturbed call does.
func studyOf(t testing.TB, p *process, m *scenario.Matrix, repetitions int32) workload {
	t.Helper()
	start := &pb.StudyStart{SampleSizes: []int64{300, 600}, Repetitions: repetitions, Seed: 7}
	timeless := func(result *pb.StudyResult) proto.Message {
		for _, size := range result.GetSampleSizes() {
			size.MeanSolveSeconds = 0
		}
		result.SolveSeconds = 0
		return result
	}
	want, err := p.Study(bounded(t), client.Matrix(m), start)
	must(t, err)
	timeless(want)
	return workload{spec: &pb.JobSpec{Kind: &pb.JobSpec_Study{Study: start}}, judge: func(last *pb.WatchJobResponse) error {
		return same(timeless(last.GetStudy().GetResult()), want)
	}}
}

// regressionOf is the like for quantile regressions with bootstrap intervals.
func regressionOf(t testing.TB, p *process, m *scenario.Matrix, resamples int32) workload {
	t.Helper()
	problem := &pb.RegressionProblem{
		Response: "x0", Predictors: []string{"x1", "x2"}, Kind: pb.RegressionKind_REGRESSION_KIND_QUANTILE, Levels: []float64{0.5, 0.9},
		Inference: &pb.RegressionInference{Estimator: pb.IntervalEstimator_INTERVAL_ESTIMATOR_BOOTSTRAP, Resamples: resamples, Seed: 7},
	}
	want, err := p.Regress(bounded(t), client.Matrix(m), problem, nil)
	must(t, err)
	want.SolveSeconds = 0
	return workload{spec: &pb.JobSpec{Kind: &pb.JobSpec_Regress{Regress: &pb.RegressStart{Problem: problem}}}, judge: func(last *pb.WatchJobResponse) error {
		got := last.GetRegress().GetResult()
		got.SolveSeconds = 0
		return same(got, want)
	}}
}

func same(got, want proto.Message) error {
	if difference := cmp.Diff(want, got, protocmp.Transform(), cmpopts.EquateApprox(1e-12, 1e-15)); difference != "" {
		return fmt.Errorf("the result differs from the undisturbed one:\n%s", difference)
	}
	return nil
}

func TestRegressionsAndStudiesGoOnFromTheirFinishedParts(t *testing.T) {
	for name, test := range map[string]struct {
		work       func(testing.TB, *process, *scenario.Matrix, int32) workload
		size       int32
		firstParts []string
	}{
		"a study":      {studyOf, 400, []string{"sample 0 of 300 rows"}},
		"a regression": {regressionOf, 200, []string{"fit 0 on", "fit 1 on", "resample 0 of fit 0"}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p, m := serve(t), market(t, 4000, 6)
			ctx, w := bounded(t), test.work(t, p, m, test.size)
			db, err := database.OpenSQLite(ctx, filepath.Join(p.dir, "tailopt.db"), false)
			must(t, err)
			defer db.Close()
			kept := func(attempts string) []byte {
				batches, err := database.All(ctx, db.Session, database.Scalar[[]byte], "SELECT content FROM tailopt_job_parts WHERE attempt IN ("+attempts+")")
				must(t, err)
				return bytes.Join(batches, nil)
			}
			job := p.submit(p.upload(client.Matrix(m)), w.spec)
			databasetest.Eventually(t, "the first parts", func() bool { return bytes.Contains(kept("1"), []byte(test.firstParts[len(test.firstParts)-1])) })
			p.kill()
			p.start()
			databasetest.Eventually(t, "further parts", func() bool { return len(kept("2")) > 0 })
			p.kill()
			for _, part := range test.firstParts {
				if times := bytes.Count(kept("1, 2"), []byte(part)); times != 1 {
					t.Errorf("%q was done %d times", part, times)
				}
			}
			p.start()
			audit := newAudit(w)
			must(t, audit.follow(ctx, p.Client, job, nil))
			if audit.last().Attempt != 3 {
				t.Errorf("the job took %d attempts", audit.last().Attempt)
			}
		})
	}
}
