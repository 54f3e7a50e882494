package callservice

import (
	"fmt"
	"strings"
	"testing"
	"time"

	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
)

func newEntry(t *testing.T) *entry {
	return new(Service).begin(t.Context(), "/tailopt.v1.SolverService/Frontier", &pb.FrontierStart{}, func(error) {})
}

func progress(iteration int) *pb.FrontierResponse {
	return &pb.FrontierResponse{Kind: &pb.FrontierResponse_Progress{Progress: &pb.Progress{
		Iteration: int32(iteration), ElapsedSeconds: float64(time.Now().UnixNano()), Positions: []*pb.NamedValue{{Name: "x"}},
	}}}
}

func point(bytes int) *pb.FrontierResponse {
	return &pb.FrontierResponse{Kind: &pb.FrontierResponse_Point{Point: &pb.FrontierPoint{Result: &pb.SolveResult{Message: strings.Repeat("x", bytes)}}}}
}

// replay ends a call with a result, and returns what a watcher then gets.
func replay(t *testing.T, e *entry) (steps []int32, points int, last *pb.WatchJobResponse) {
	e.observe(&pb.FrontierResponse{Kind: &pb.FrontierResponse_Result{Result: &pb.FrontierResult{}}})
	e.end(nil)
	err := e.watch(t.Context(), 0, func(event *pb.WatchJobResponse) error {
		if p := event.GetFrontier().GetProgress(); p != nil {
			if steps = append(steps, p.Iteration); p.Sequence != event.Sequence || p.Positions != nil {
				t.Errorf("event %d has %v", event.Sequence, p)
			}
		}
		if event.GetFrontier().GetPoint() != nil {
			points++
		}
		if event.Sequence <= last.GetSequence() {
			t.Errorf("event %d follows %d", event.Sequence, last.GetSequence())
		}
		last = event
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return steps, points, last
}

func TestALongCallKeepsItsFirstAndLastStepsAndEveryPoint(t *testing.T) {
	const total = 5 * maxSteps
	e := newEntry(t)
	for i := 1; i <= total; i++ {
		if e.observe(progress(i)); i%100 == 0 {
			e.observe(point(1))
		}
	}
	steps, points, last := replay(t, e)
	if len(steps) > maxSteps || len(steps) < maxSteps/2 || steps[0] != 1 || steps[len(steps)-1] != total {
		t.Errorf("kept %d steps, from %d to %d", len(steps), steps[0], steps[len(steps)-1])
	}
	if points != total/100 || last.GetFrontier().GetResult() == nil {
		t.Errorf("kept %d points, and then %v", points, last)
	}
}

func TestHeartbeatsDoNotPileUp(t *testing.T) {
	e := newEntry(t)
	for range 100 {
		e.observe(progress(1))
	}
	if len(e.history.events) != 2 {
		t.Errorf("holds %d events; want the step and the latest heartbeat", len(e.history.events))
	}
}

func TestAnAnswerIsKeptWholeOrNotAtAll(t *testing.T) {
	e := newEntry(t)
	for range 5 {
		e.observe(point(maxAnswerBytes / 4))
	}
	_, points, last := replay(t, e)
	if points != 0 || last.GetError().GetReason() != "ANSWER_NOT_KEPT" || last.State != pb.JobState_JOB_STATE_SUCCEEDED {
		t.Errorf("kept %d points, and then %v", points, last)
	}
}

func TestEndedCallsAreForgotten(t *testing.T) {
	var r registry
	finish := func(id, owner string, bytes int) {
		e := &entry{id: id, owner: owner, spec: []byte{1}}
		r.add(e)
		r.retire(e, bytes)
	}
	r.add(&entry{id: "running", owner: "busy"})
	finish("quiet", "quiet", 100)
	for i := range 3 * maxEndedEach {
		finish(fmt.Sprint("busy", i), "busy", 100)
	}
	if n := len(r.all()); n != 2+maxEndedEach || r.find("busy0") != nil {
		t.Errorf("holds %d calls", n)
	}
	for i := range 5 {
		finish(fmt.Sprint("large", i), "large", maxEndedBytes/3)
	}
	if r.find("large2") != nil || r.find("large4") == nil || r.find("quiet") == nil {
		t.Error("the owner who holds most did not lose their oldest calls, and only those")
	}
	for i := range r.ended {
		r.ended[i].expiry = time.Now().Add(-time.Second)
	}
	if all := r.all(); len(all) != 1 || all[0].id != "running" {
		t.Errorf("%d calls outlast their retention", len(all))
	}
}
