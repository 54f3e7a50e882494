package server_test

import (
	"io"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/tailopt/tailopt/client"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/server"
)

// claims returns contracts that each earn a premium, and lose in one scenario of so many.
func claims(rows, columns, oneIn int) (scenario.Layout, scenario.Block) {
	random := rand.New(rand.NewPCG(uint64(rows), uint64(columns)))
	l, b := scenario.Layout{Sparse: true, Single: true}, scenario.Block{Lengths: make([]uint32, rows)}
	for j := range columns {
		l.Names, l.Offsets = append(l.Names, "c"+strconv.Itoa(j)), append(l.Offsets, random.Float64()/float64(oneIn))
	}
	for i := range rows {
		for j := random.IntN(oneIn); j < columns; j += 1 + random.IntN(2*oneIn) {
			b.Singles, b.Columns = append(b.Singles, -random.Float32()), append(b.Columns, uint32(j))
			b.Lengths[i]++
		}
		b.Probabilities, b.Labels = append(b.Probabilities, 1+random.Float64()), append(b.Labels, "year "+strconv.Itoa(i))
	}
	return l, b
}

func whole(l scenario.Layout, b scenario.Block) client.Scenarios {
	return client.Blocks(l, l.Rows(b), func() (scenario.Block, error) { return b, io.EOF })
}

func TestSparseSinglesWithOffsetsGiveTheAnswersOfTheirDenseGains(t *testing.T) {
	c := startServer(t, server.Config{}).client(t, client.Config{})
	for _, rows := range []int{200, 60_000} { // inline, and several chunks
		l, b := claims(rows, 12, 3)
		m, err := l.Matrix(b)
		if err != nil {
			t.Fatal(err)
		}
		dense, err := scenario.New(l.Names, m.Values(), b.Probabilities)
		if err != nil {
			t.Fatal(err)
		}
		want, err := c.Solve(t.Context(), client.Matrix(dense), leastCVaR(), nil)
		if err != nil {
			t.Fatal(err)
		}
		set, err := c.UploadSet(t.Context(), whole(l, b), client.SetOptions{})
		if err != nil || !set.Sparse || !set.SinglePrecision || set.ValueCount != int64(len(b.Singles)) || !slices.Equal(set.Offsets, l.Offsets) {
			t.Fatalf("stored %v, %v", set, err)
		}
		for way, scenarios := range map[string]client.Scenarios{"blocks": whole(l, b), "matrix": client.Matrix(m), "stored": client.Stored(set.Id)} {
			got, err := c.Solve(t.Context(), scenarios, leastCVaR(), nil)
			if got.GetStatus() != pb.SolveStatus_SOLVE_STATUS_OPTIMAL || !near(got.GetObjective(), want.GetObjective()) {
				t.Errorf("%d rows as %s: %v, %v; want %v", rows, way, got.GetObjective(), err, want.GetObjective())
			}
			described, err := c.Describe(t.Context(), scenarios, &pb.DescribeRequest{Columns: l.Names[3:4]})
			if err != nil || !near(described.Columns[0].Mean, dense.Means()[3]) {
				t.Errorf("%d rows as %s are described as %v, %v", rows, way, described, err)
			}
		}
	}
}

func TestAStoredSetNamesItsRows(t *testing.T) {
	c := startServer(t, server.Config{}).client(t, client.Config{})
	l, b := claims(10_500, 2, 5)
	set, err := c.UploadSet(t.Context(), whole(l, b), client.SetOptions{})
	if err != nil || !set.HasLabels {
		t.Fatalf("stored %v, %v", set, err)
	}
	rows := make([]int64, set.RowCount)
	for i := range rows {
		rows[i] = int64(i)
	}
	if labels, err := c.SetLabels(t.Context(), set.Id, rows); !slices.Equal(labels, b.Labels) {
		t.Errorf("got %d other labels, %v", len(labels), err)
	}
	if _, err := c.SetLabels(t.Context(), set.Id, []int64{0, set.RowCount}); !strings.Contains(status.Convert(err).Message(), "rows[1]") {
		t.Errorf("a row past the end gave %v", err)
	}

	// A set that was stored without labels is still found by its request id.
	bare := b
	bare.Labels = nil
	first, err := c.UploadSet(t.Context(), whole(l, bare), client.SetOptions{RequestID: "key"})
	if again, repeat := c.UploadSet(t.Context(), whole(l, b), client.SetOptions{RequestID: "key"}); err != nil || again.GetId() != first.GetId() {
		t.Fatalf("the upload gave %v, and its repeat %v", err, repeat)
	}
	if _, err := c.SetLabels(t.Context(), first.Id, rows[:1]); status.Code(err) != codes.FailedPrecondition {
		t.Errorf("a set without labels gave %v", err)
	}
	b.Labels[7] = strings.Repeat("x", 257)
	if _, err := c.UploadSet(t.Context(), whole(l, b), client.SetOptions{}); !strings.Contains(status.Convert(err).Message(), "labels, row 7") {
		t.Errorf("a long label gave %v", err)
	}
}

func TestLimitsCountTheBytesOfTheFormThatIsSent(t *testing.T) {
	c := startServer(t, server.Config{Limits: server.Limits{MaxSetBytes: 1 << 20}}).client(t, client.Config{})
	singles := scenario.Layout{Names: []string{"A"}, Single: true}
	for name, sent := range map[string]struct {
		client.Scenarios
		code codes.Code
	}{
		"few entries":  {whole(claims(5000, 1000, 100)), codes.OK},
		"many entries": {whole(claims(5000, 1000, 20)), codes.ResourceExhausted},
		"singles":      {whole(singles, scenario.Block{Singles: make([]float32, 1<<18)}), codes.OK},
		"more singles": {whole(singles, scenario.Block{Singles: make([]float32, 1<<18+1)}), codes.ResourceExhausted},
	} {
		if _, err := c.UploadSet(t.Context(), sent.Scenarios, client.SetOptions{}); status.Code(err) != sent.code {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestAJobOnOtherOffsetsIsOtherWork(t *testing.T) {
	c := startServer(t, server.Config{}).client(t, client.Config{})
	l, b := claims(50, 3, 2)
	for _, want := range []codes.Code{codes.OK, codes.AlreadyExists} {
		if _, err := c.SubmitJob(t.Context(), whole(l, b), solveJob(leastCVaR(), nil), client.JobOptions{RequestID: "key"}); status.Code(err) != want {
			t.Errorf("got %v, want %v", err, want)
		}
		l.Offsets[0]++
	}
}

func TestAnswersForManyResponsesArriveInOrderFromACallAndFromAJob(t *testing.T) {
	c := startServer(t, server.Config{}).client(t, client.Config{})
	// Column j is j times the first, so column 0 of the responses is constant.
	const count, rows = 600, 200
	names, values := []string{"x"}, []float64(nil)
	for j := range count {
		names = append(names, "y"+strconv.Itoa(j))
	}
	for i := range rows {
		values = append(values, float64(i))
		for j := range count {
			values = append(values, float64(i*j))
		}
	}
	m, err := scenario.New(names, values, nil)
	if err != nil {
		t.Fatal(err)
	}
	// The points make the answers larger than any one message may be.
	problem := &pb.RegressionProblem{Responses: names[1:], Kind: pb.RegressionKind_REGRESSION_KIND_LEAST_SQUARES, PlotPoints: rows}
	called, err := c.Regress(t.Context(), client.Matrix(m), problem, nil)
	if err != nil {
		t.Fatal(err)
	}
	job := submitted(t, c, client.Matrix(m), &pb.JobSpec{Kind: &pb.JobSpec_Regress{Regress: &pb.RegressStart{Problem: problem}}})
	queued, err := c.WaitJob(t.Context(), job.Id)
	if err != nil {
		t.Fatal(err)
	}
	for _, whole := range []*pb.RegressResult{called, queued.Regress} {
		if whole.Status != pb.SolveStatus_SOLVE_STATUS_OPTIMAL || len(whole.Responses) != count || len(whole.Warnings) != 1 || !strings.HasPrefix(whole.Warnings[0], `"y0"`) {
			t.Fatalf("%v for %d responses, with warnings %q", whole.Status, len(whole.Responses), whole.Warnings)
		}
		for j, answer := range whole.Responses {
			if answer.Response != names[1+j] || j > 0 && !near(answer.Coefficients[0].Value, float64(j)) {
				t.Fatalf("answer %d is for %s: %v", j, answer.Response, answer.Coefficients)
			}
		}
	}
}
