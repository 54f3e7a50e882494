package jobservice

import (
	"context"
	"strings"
	"sync"
	"time"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
)

const (
	// heartbeat leaves room for storing and polling in the promise of an event each second.
	heartbeat = 500 * time.Millisecond
	// An attempt logs its first steps all, and after them one in each interval at most.
	firstSteps   = 200
	stepInterval = 100 * time.Millisecond
)

// log is the part of a jobs.Attempt that a journal writes to.
type log interface {
	Report(checkpoint []byte, advanced bool, payload []byte)
	Deliver(checkpoint []byte, payloads ...[]byte)
}

// journal turns what a task reports into a job's events and checkpoints, as if the task had been
// running since the job's first attempt.
type journal struct {
	ctx  context.Context
	log  log
	past *past
	// kind names the field of an event that holds the call's responses.
	kind                      protoreflect.Name
	response                  func() proto.Message
	showPositions, maximising bool
	stop                      func()

	mu    sync.Mutex
	began time.Time
	// state is the next checkpoint, and advanced says that it is better than the last.
	state    *pb.Progress
	advanced bool
	steps    int
	loggedAt time.Time
	// held has the messages that are logged only with the point or the result that they precede.
	held [][]byte
}

func newJournal(ctx context.Context, log log, past *past, spec *pb.JobSpec, work work) *journal {
	j := &journal{ctx: ctx, log: log, past: past, kind: memberField(spec).Name(), response: work.response, state: proto.CloneOf(past.best)}
	j.state.Phase = pb.Phase_PHASE_QUEUED
	if start, ok := member(spec).(interface {
		GetProblem() *pb.Problem
		GetOptions() *pb.SolveOptions
	}); ok {
		j.showPositions = start.GetOptions().GetIncludeProgressPositions()
		j.maximising = strings.HasPrefix(start.GetProblem().GetObjective().String(), "OBJECTIVE_MAX_")
	}

	beating, cancel := context.WithCancel(context.Background())
	var heart sync.WaitGroup
	heart.Go(func() {
		for ticks := time.Tick(heartbeat); ; {
			select {
			case <-beating.Done():
				return
			case <-ticks:
				j.mu.Lock()
				j.report()
				j.mu.Unlock()
			}
		}
	})
	j.stop = func() { cancel(); heart.Wait() }
	return j
}

// close ends the heartbeats, and logs a step that was being held back.
func (j *journal) close() {
	j.stop()
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.advanced {
		j.report()
	}
}

func (j *journal) begin(rows int) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.began = time.Now()
	j.state.Phase, j.state.ReceivedRows = pb.Phase_PHASE_STARTING, int64(rows)
}

// elapsed counts the time of all attempts.
func (j *journal) elapsed() time.Duration {
	if j.began.IsZero() {
		return j.past.elapsed()
	}
	return j.past.elapsed() + time.Since(j.began)
}

func (j *journal) progress(step *pb.Progress) {
	j.mu.Lock()
	defer j.mu.Unlock()
	old, best := j.state, j.past.best
	next := &pb.Progress{
		Iteration: step.Iteration, Phase: step.Phase, LowerBound: step.LowerBound, UpperBound: step.UpperBound,
		PartitionSize: step.PartitionSize, Nodes: step.Nodes, Positions: step.Positions, ReceivedRows: old.ReceivedRows,
		Part: step.Part + j.past.skipped, PartCount: step.PartCount + j.past.skipped,
	}
	if next.Part < max(old.Part, j.past.points) {
		return // the work is catching up with the log
	}
	if next.Part == best.Part {
		next.Iteration, next.Nodes = next.Iteration+best.Iteration, next.Nodes+best.Nodes
		next.LowerBound, next.UpperBound = j.past.tighten(step.LowerBound, step.UpperBound)
		if j.incumbent(next) != j.incumbent(step) {
			next.Positions = best.Positions
		}
	}
	j.advanced = j.advanced || next.Part > old.Part || !equal(next.LowerBound, old.LowerBound) || !equal(next.UpperBound, old.UpperBound)
	j.state = next
	if j.steps++; j.steps <= firstSteps || time.Since(j.loggedAt) >= stepInterval {
		j.report()
	}
}

// incumbent returns the bound that the best positions attain.
func (j *journal) incumbent(p *pb.Progress) *float64 {
	if j.maximising {
		return p.LowerBound
	}
	return p.UpperBound
}

func equal(a, b *float64) bool { return a == b || (a != nil && b != nil && *a == *b) }

func (j *journal) report() {
	checkpoint := j.checkpoint()
	positions := j.state.Positions
	if !j.showPositions {
		j.state.Positions = nil
	}
	j.log.Report(checkpoint, j.advanced, j.event(with(j.response(), "progress", j.state)))
	j.state.Positions, j.advanced, j.loggedAt = positions, false, time.Now()
}

func (j *journal) checkpoint() []byte {
	j.state.ElapsedSeconds = j.elapsed().Seconds()
	return encode(j.state)
}

func (j *journal) event(response proto.Message) []byte {
	return encode(with(new(pb.WatchJobResponse), j.kind, response))
}

// send takes a message that precedes the result.
func (j *journal) send(response proto.Message) {
	j.mu.Lock()
	defer j.mu.Unlock()
	point, ok := member(response).(*pb.FrontierPoint)
	if !ok {
		j.held = append(j.held, j.event(response))
		return
	}
	if point.Index == 0 && j.past.points > 0 {
		point.Result.SolveSeconds -= j.past.elapsed().Seconds() // the time of the points before it
	}
	point.Index += j.past.skipped
	point.Count += j.past.skipped
	if point.Index < j.past.points {
		j.held = nil
		return
	}
	j.past.amend(point.Result, point.Index)
	j.held = append(j.held, j.event(response))
	// A point that ends the sweep is logged only if the job ends with it.
	goesOn := point.Result.StoppedBy == pb.StopReason_STOP_REASON_UNSPECIFIED || point.MaxPositions != nil
	if j.ctx.Err() == nil && point.Index+1 < point.Count && goesOn {
		j.log.Deliver(j.checkpoint(), j.held...)
		j.held = nil
	}
}

// finish returns the job's last events.
func (j *journal) finish(response proto.Message) [][]byte {
	j.mu.Lock()
	defer j.mu.Unlock()
	if result, ok := member(response).(*pb.SolveResult); ok {
		j.past.amend(result, 0)
	}
	return append(j.held, j.event(response))
}
