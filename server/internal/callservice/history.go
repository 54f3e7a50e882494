package callservice

import (
	"cmp"
	"slices"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/timestamppb"

	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
)

const (
	// maxSteps is how many progress events a history holds before it drops every other one.
	maxSteps = 2000
	// maxAnswerBytes bounds a history's points and result together.
	maxAnswerBytes = 8 << 20
)

// history is the events of one call.
type history struct {
	events   []event
	sequence int64
	steps    int
	// answerBytes counts the points and the result, whether or not they were kept.
	answerBytes int
}

// event is an encoded WatchJobResponse, which is small and shares nothing with the call.
type event struct {
	sequence int64
	encoded  []byte
	role     role
}

type role int

const (
	step      role = iota // progress
	heartbeat             // progress that repeats the step before it, kept while it is the latest event
	answer                // a point or a result
	notice                // any other event
)

func (h *history) add(message *pb.WatchJobResponse, role role) {
	if last := len(h.events) - 1; last >= 0 && h.events[last].role == heartbeat {
		h.events = h.events[:last]
	}
	h.sequence++
	message.Sequence, message.Time = h.sequence, timestamppb.Now()
	encoded, _ := proto.Marshal(message) // only text that is not UTF-8 fails, and then so does the call
	h.events = append(h.events, event{h.sequence, encoded, role})
	if role == step {
		if h.steps++; h.steps > maxSteps {
			h.thin()
		}
	}
}

// thin drops every other step. There is an odd number, so the first and the last stay.
func (h *history) thin() {
	seen := 0
	h.events = slices.DeleteFunc(h.events, func(e event) bool {
		if e.role != step {
			return false
		}
		seen++
		return seen%2 == 0
	})
	h.steps -= seen / 2
}

// admit reports whether the answer can still be kept whole with a further part.
// If not, it drops the earlier parts.
func (h *history) admit(part proto.Message) bool {
	if h.answerBytes += proto.Size(part); h.answerBytes > maxAnswerBytes {
		h.events = slices.DeleteFunc(h.events, func(e event) bool { return e.role == answer })
		return false
	}
	return true
}

// after returns a copy of the events after a sequence number.
func (h *history) after(sequence int64) []event {
	first, _ := slices.BinarySearchFunc(h.events, sequence+1, func(e event, sequence int64) int { return cmp.Compare(e.sequence, sequence) })
	return slices.Clone(h.events[first:])
}

func (h *history) bytes() (total int) {
	const overhead = 48
	for _, e := range h.events {
		total += overhead + len(e.encoded)
	}
	return total
}
