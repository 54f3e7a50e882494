package jobservice

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"testing"
	"time"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/durationpb"

	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/scenario"
)

// tape is a job's log, with the checkpoint as it stood at each event.
type tape struct {
	events      []*pb.WatchJobResponse
	checkpoints []*pb.Progress
}

func (r *tape) Report(checkpoint []byte, _ bool, payload []byte) { r.Deliver(checkpoint, payload) }

func (r *tape) Deliver(checkpoint []byte, payloads ...[]byte) {
	for _, payload := range payloads {
		event, best := new(pb.WatchJobResponse), new(pb.Progress)
		if err := errors.Join(decode(payload, event), decode(checkpoint, best)); err != nil {
			panic(err)
		}
		r.events, r.checkpoints = append(r.events, event), append(r.checkpoints, best)
	}
}

// goOn runs the attempt that would follow a crash after so many events, and returns the whole log.
func (r *tape) goOn(t *testing.T, spec *pb.JobSpec, m *scenario.Matrix, kept int) *tape {
	t.Helper()
	next := &tape{slices.Clone(r.events[:kept]), slices.Clone(r.checkpoints[:kept])}
	p := &past{best: new(pb.Progress)}
	for k, event := range next.events {
		if p.best = next.checkpoints[k]; event.GetFrontier().GetPoint() != nil {
			p.notePoint(event.GetFrontier().GetPoint())
		}
	}
	work, err := plan(p.remainder(spec))
	if err != nil {
		t.Fatal(err)
	}
	j := newJournal(t.Context(), next, p, spec, work)
	j.begin(m.Rows())
	response, err := work.run(t.Context(), m, j)
	if j.close(); err != nil {
		t.Fatalf("after %d events: %v", kept, err)
	}
	next.Deliver(nil, j.finish(response)...)
	return next
}

// answers returns the objectives in a log, having checked that its bounds only tighten.
func (r *tape) answers(t *testing.T) (objectives []float64) {
	t.Helper()
	part, lower, upper := int32(0), math.Inf(-1), math.Inf(1)
	for k, event := range r.events {
		step := cmp.Or(event.GetSolve().GetProgress(), event.GetFrontier().GetProgress())
		point := event.GetFrontier().GetPoint()
		if result := cmp.Or(event.GetSolve().GetResult(), point.GetResult()); result != nil {
			if result.Status != pb.SolveStatus_SOLVE_STATUS_OPTIMAL || int(point.GetIndex()) != len(objectives) {
				t.Fatalf("event %d is %v for point %d", k, result.Status, point.GetIndex())
			}
			objectives = append(objectives, result.GetObjective())
			step = &pb.Progress{Part: point.GetIndex(), LowerBound: result.LowerBound, UpperBound: result.UpperBound}
		}
		if step == nil {
			continue
		}
		if step.Part > part {
			part, lower, upper = step.Part, math.Inf(-1), math.Inf(1)
		}
		low, high := *cmp.Or(step.LowerBound, new(math.Inf(-1))), *cmp.Or(step.UpperBound, new(math.Inf(1)))
		if step.Part < part || low < lower || high > upper || low > high {
			t.Fatalf("event %d has [%v, %v] in part %d, after [%v, %v] in part %d", k, low, high, step.Part, lower, upper, part)
		}
		lower, upper = low, high
	}
	return objectives
}

func TestAJobGoesOnAfterACrashAtAnyEvent(t *testing.T) {
	model, _ := scenario.FactorModel{Instruments: 6, DegreesOfFreedom: 5, Seed: 1}.Simulator()
	m, err := model.Matrix(3000)
	if err != nil {
		t.Fatal(err)
	}
	least := &pb.Problem{
		Risk:   &pb.Risk{Measure: pb.Measure_MEASURE_EXPECTILE, Level: 0.95},
		Budget: &pb.Range{Min: new(1.0), Max: new(1.0)}, Bounds: &pb.Range{Min: new(0.0)},
	}
	most := proto.CloneOf(least)
	most.Objective, most.RiskAversion = pb.Objective_OBJECTIVE_MAX_UTILITY, 0.5
	slowly := &pb.SolveOptions{Method: pb.Method_METHOD_AGGREGATION, Engine: pb.Engine_ENGINE_DENSE}
	solve := func(problem *pb.Problem) *pb.JobSpec {
		return &pb.JobSpec{Kind: &pb.JobSpec_Solve{Solve: &pb.SolveStart{Problem: problem, Options: slowly}}}
	}
	frontier := func(sweep *pb.Sweep) *pb.JobSpec {
		return &pb.JobSpec{Kind: &pb.JobSpec_Frontier{Frontier: &pb.FrontierStart{Problem: least, Sweep: sweep}}}
	}
	top := slices.Max(m.Means())
	for name, spec := range map[string]*pb.JobSpec{
		"least risk": solve(least), "most utility": solve(most),
		"points":  frontier(&pb.Sweep{Points: 5}),
		"returns": frontier(&pb.Sweep{Returns: []float64{0.7 * top, 0.8 * top, 0.9 * top}}),
		"levels":  frontier(&pb.Sweep{Levels: []float64{0.8, 0.9, 0.99}}),
		"names":   frontier(&pb.Sweep{MaxPositions: []int32{1, 2, 3}}),
	} {
		t.Run(name, func(t *testing.T) {
			whole := new(tape).goOn(t, spec, m, 0)
			want := whole.answers(t)
			// The last events are stored with the job's end, so no crash comes between them.
			for kept := 1; whole.checkpoints[kept-1].ReceivedRows > 0; kept++ {
				got := whole.goOn(t, spec, m, kept).answers(t)
				if !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) <= 1e-6*math.Abs(b) }) {
					t.Errorf("after %d events the answers are %v, want %v", kept, got, want)
				}
			}
			if len(want) == 0 || len(whole.events) < 5 {
				t.Errorf("only %d answers in %d events", len(want), len(whole.events))
			}
		})
	}
}

func TestTheRemainderStartsWarmWithWhatIsLeftOfItsLimits(t *testing.T) {
	p := &past{best: &pb.Progress{ElapsedSeconds: 20, Iteration: 3, Positions: []*pb.NamedValue{{Name: "A", Value: 0.25}}}}
	got := p.remainder(&pb.JobSpec{Kind: &pb.JobSpec_Solve{Solve: &pb.SolveStart{Options: &pb.SolveOptions{
		TimeLimit: durationpb.New(time.Minute), IterationLimit: 10, WarmStart: map[string]float64{"B": 1},
	}}}}).GetSolve().Options
	want := &pb.SolveOptions{
		TimeLimit: durationpb.New(40 * time.Second), IterationLimit: 7, WarmStart: map[string]float64{"A": 0.25}, IncludeProgressPositions: true,
	}
	if !proto.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestRegressionsAndStudiesHaveWhatIsLeftOfTheirTime(t *testing.T) {
	p, minute := &past{best: &pb.Progress{ElapsedSeconds: 20}}, durationpb.New(time.Minute)
	regress := p.remainder(&pb.JobSpec{Kind: &pb.JobSpec_Regress{Regress: &pb.RegressStart{Options: &pb.RegressionOptions{TimeLimit: minute}}}})
	study := p.remainder(&pb.JobSpec{Kind: &pb.JobSpec_Study{Study: &pb.StudyStart{TimeLimit: minute}}})
	if regress.GetRegress().Options.TimeLimit.Seconds != 40 || study.GetStudy().TimeLimit.Seconds != 40 {
		t.Errorf("got %v and %v", regress, study)
	}
}

func TestAJobFromALaterReleaseIsLeftToIt(t *testing.T) {
	problem := new(pb.Problem)
	problem.ProtoReflect().SetUnknown(protowire.AppendVarint(protowire.AppendTag(nil, 999, protowire.VarintType), 1))
	newLimit := encode(&pb.JobSpec{Kind: &pb.JobSpec_Solve{Solve: &pb.SolveStart{Problem: problem}}})
	for _, stored := range [][]byte{newLimit, {formatVersion + 1}} {
		if _, err := decodeSpec(stored); !errors.Is(err, errTooNew) {
			t.Errorf("got %v", err)
		}
	}
}
