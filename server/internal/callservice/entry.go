package callservice

import (
	"context"
	"sync"

	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/known/timestamppb"

	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/server/internal/call"
	"github.com/tailopt/tailopt/server/internal/fault"
)

var errNotKept = fault.New(codes.ResourceExhausted, "ANSWER_NOT_KEPT", "the answer went to the caller, and was too large to keep a copy of; a job keeps an answer of any size")

// entry is the record of one call.
type entry struct {
	id, owner string
	// spec is an encoded JobSpec, or nil for a call that no job could stand for.
	spec []byte

	mu sync.Mutex
	// stop is nil once the call has ended.
	stop    context.CancelCauseFunc
	call    *pb.Call
	history history
	result  proto.Message
	// changed is closed, and replaced, at each event.
	changed chan struct{}
}

// observe takes a message on its way to the caller.
func (e *entry) observe(response proto.Message) {
	e.mu.Lock()
	defer e.mu.Unlock()
	switch field := kindOf(response); {
	case field == nil:
	case field.Name() == "progress":
		e.progress(response, field)
	case field.Name() == "result":
		e.result = response
	case field.Name() == "point" && e.history.admit(response):
		e.log(eventOf(response), answer)
	}
}

func (e *entry) progress(response proto.Message, field protoreflect.FieldDescriptor) {
	now, ok := without(response.ProtoReflect().Get(field).Message().Interface(), "positions").(*pb.Progress)
	if !ok {
		return
	}
	role := step
	if before := e.call.Progress; before != nil && proto.Equal(without(before, clockFields...), without(now, clockFields...)) {
		role = heartbeat
	}
	now.Sequence = e.history.sequence + 1
	e.call.Progress, e.call.State = now, pb.JobState_JOB_STATE_RUNNING
	if now.Phase == pb.Phase_PHASE_QUEUED {
		e.call.State = pb.JobState_JOB_STATE_QUEUED
	}
	light := response.ProtoReflect().New()
	light.Set(field, protoreflect.ValueOfMessage(now.ProtoReflect()))
	e.log(eventOf(light.Interface()), role)
}

// clockFields are those of a Progress that change while the work stands still.
var clockFields = []protoreflect.Name{"sequence", "elapsed_seconds", "received_rows"}

// end logs the call's last event, and returns the bytes that the entry now holds.
func (e *entry) end(err error) int {
	e.mu.Lock()
	defer e.mu.Unlock()
	last := new(pb.WatchJobResponse)
	e.call.State = pb.JobState_JOB_STATE_SUCCEEDED
	switch {
	case e.result != nil:
		if stoppedBy(e.result) == pb.StopReason_STOP_REASON_REQUESTED {
			e.call.State = pb.JobState_JOB_STATE_CANCELLED
		}
		if last = eventOf(e.result); !e.history.admit(e.result) {
			last = &pb.WatchJobResponse{Kind: &pb.WatchJobResponse_Error{Error: fault.JobError(errNotKept)}}
		}
	case fault.Status(err).Code() == codes.Canceled:
		e.call.State = pb.JobState_JOB_STATE_CANCELLED
	case err != nil:
		e.call.State, e.call.Error = pb.JobState_JOB_STATE_FAILED, fault.JobError(err)
		last.Kind = &pb.WatchJobResponse_Error{Error: e.call.Error}
	}
	e.call.EndTime, e.result, e.stop = timestamppb.Now(), nil, nil
	e.log(last, notice)
	return len(e.spec) + e.history.bytes()
}

func (e *entry) log(message *pb.WatchJobResponse, role role) {
	message.State, message.Attempt = e.call.State, 1
	e.history.add(message, role)
	close(e.changed)
	e.changed = make(chan struct{})
}

func (e *entry) cancel() {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.stop != nil {
		e.call.CancelRequested = true
		e.stop(call.ErrStopped)
	}
}

func (e *entry) describe() *pb.Call {
	e.mu.Lock()
	defer e.mu.Unlock()
	return proto.CloneOf(e.call)
}

// watch sends each event after a sequence number, and returns when it has sent the last.
func (e *entry) watch(ctx context.Context, after int64, send func(*pb.WatchJobResponse) error) error {
	for {
		e.mu.Lock()
		events, latest, ended, changed := e.history.after(after), e.history.sequence, e.stop == nil, e.changed
		e.mu.Unlock()
		if after < 0 || after > latest {
			return fault.Invalid("after_sequence", "must be from 0 to the call's last event, %d", latest)
		}
		for _, event := range events {
			message := new(pb.WatchJobResponse)
			if err := proto.Unmarshal(event.encoded, message); err != nil {
				return err
			}
			if err := send(message); err != nil {
				return err
			}
		}
		if after = latest; ended {
			return nil
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}
