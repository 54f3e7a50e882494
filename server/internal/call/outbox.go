package call

import (
	"sync"
	"time"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
)

const (
	// heartbeat leaves room, on a busy machine, to keep the promise of an event
	// each second.
	heartbeat = 500 * time.Millisecond
	// maxBacklog is how many messages may wait for a reader before each progress
	// event replaces the one before it.
	maxBacklog = 64
)

// outbox is the Reporter of a call. It stands between the task, which must
// never wait, and the stream, which may.
type outbox[Response any] struct {
	ready chan struct{} // holds a token when the queue may have grown

	mu       sync.Mutex
	queue    []item[Response]
	state    *pb.Progress // what a heartbeat repeats; never sent itself
	sequence int64
	rows     int64
	began    time.Time
}

// item is a progress event or another message.
type item[Response any] struct {
	progress *pb.Progress
	message  *Response
}

func newOutbox[Response any]() *outbox[Response] {
	return &outbox[Response]{ready: make(chan struct{}, 1), state: &pb.Progress{Phase: pb.Phase_PHASE_RECEIVING}}
}

func (o *outbox[Response]) Progress(event *pb.Progress) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.state = event
	o.pushState()
}

func (o *outbox[Response]) Send(message *Response) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.push(item[Response]{message: message})
}

func (o *outbox[Response]) Elapsed() time.Duration {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.elapsed()
}

func (o *outbox[Response]) elapsed() time.Duration {
	if o.began.IsZero() {
		return 0
	}
	return time.Since(o.began)
}

func (o *outbox[Response]) received(rows int64) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.rows = rows
}

func (o *outbox[Response]) startClock() {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.began = time.Now()
	o.state = &pb.Progress{Phase: pb.Phase_PHASE_STARTING}
}

// enter sets the phase that heartbeats report until the task reports its own.
func (o *outbox[Response]) enter(phase pb.Phase) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.state = &pb.Progress{Phase: phase}
}

// beat repeats the last state.
func (o *outbox[Response]) beat() {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.pushState()
}

func (o *outbox[Response]) pushState() {
	o.sequence++
	s := o.state
	event := &pb.Progress{
		Sequence: o.sequence, ElapsedSeconds: o.elapsed().Seconds(), ReceivedRows: o.rows,
		Iteration: s.Iteration, Phase: s.Phase, LowerBound: s.LowerBound, UpperBound: s.UpperBound,
		PartitionSize: s.PartitionSize, Nodes: s.Nodes, Positions: s.Positions, Part: s.Part, PartCount: s.PartCount,
	}
	// The limit on memory does not count events, so fewer may wait when they are large.
	if n := len(o.queue); n*(1+len(s.Positions)/256) >= maxBacklog && o.queue[n-1].progress != nil {
		o.queue[n-1].progress = event
		return
	}
	o.push(item[Response]{progress: event})
}

func (o *outbox[Response]) push(next item[Response]) {
	o.queue = append(o.queue, next)
	select {
	case o.ready <- struct{}{}:
	default:
	}
}

// backlog returns the size of the waiting messages that cannot be skipped.
func (o *outbox[Response]) backlog() (bytes int64) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for _, waiting := range o.queue {
		if waiting.message != nil {
			bytes += int64(proto.Size(any(waiting.message).(proto.Message)))
		}
	}
	return bytes
}

// deliver sends messages, and heartbeats, until done is closed and none is left.
func (o *outbox[Response]) deliver(send func(*Response) error, done <-chan struct{}) error {
	ticker := time.NewTicker(heartbeat)
	defer ticker.Stop()
	for {
		select {
		case <-o.ready:
		case <-ticker.C:
			o.beat()
		case <-done:
			return o.flush(send)
		}
		if err := o.flush(send); err != nil {
			return err
		}
	}
}

func (o *outbox[Response]) flush(send func(*Response) error) error {
	for message := o.pop(); message != nil; message = o.pop() {
		if err := send(message); err != nil {
			return err
		}
	}
	return nil
}

func (o *outbox[Response]) pop() *Response {
	o.mu.Lock()
	defer o.mu.Unlock()
	if len(o.queue) == 0 {
		return nil
	}
	next := o.queue[0]
	o.queue[0] = item[Response]{}
	o.queue = o.queue[1:]
	if next.message != nil {
		return next.message
	}
	// Every response of a long call has a field of this name.
	response := new(Response)
	fields := any(response).(proto.Message).ProtoReflect()
	fields.Set(fields.Descriptor().Fields().ByName("progress"), protoreflect.ValueOfMessage(next.progress.ProtoReflect()))
	return response
}
