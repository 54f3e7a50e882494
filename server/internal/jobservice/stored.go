package jobservice

import (
	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/known/timestamppb"

	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/server/internal/fault"
	"github.com/tailopt/tailopt/server/internal/jobs"
)

const formatVersion = 1

// errTooNew is UNAVAILABLE because, during an upgrade, another server can do what this one cannot.
var errTooNew = fault.New(codes.Unavailable, "JOB_TOO_NEW", "the job was stored by a later release than this server's")

var errDamaged = fault.New(codes.DataLoss, "JOB_DAMAGED", "the database's record of the job is damaged")

func encode(message proto.Message) []byte {
	stored, err := proto.MarshalOptions{Deterministic: true}.MarshalAppend([]byte{formatVersion}, message)
	if err != nil {
		panic(err) // only text that is not UTF-8 fails, and all text here has come through gRPC
	}
	return stored
}

// decode leaves the message empty if nothing is stored.
func decode(stored []byte, message proto.Message) error {
	switch {
	case len(stored) == 0:
		return nil
	case stored[0] > formatVersion:
		return errTooNew
	case stored[0] != formatVersion || proto.Unmarshal(stored[1:], message) != nil:
		return errDamaged
	}
	return nil
}

// decodeSpec refuses a field that it does not know: to skip a limit would answer another problem.
func decodeSpec(stored []byte) (*pb.JobSpec, error) {
	spec, known := new(pb.JobSpec), new(pb.JobSpec)
	if err := decode(stored, spec); err != nil || len(stored) == 0 {
		return spec, err
	}
	if (proto.UnmarshalOptions{DiscardUnknown: true}).Unmarshal(stored[1:], known) != nil || !proto.Equal(spec, known) {
		return nil, errTooNew
	}
	return spec, nil
}

func decodeEvent(event jobs.Event) (*pb.WatchJobResponse, error) {
	response := new(pb.WatchJobResponse)
	if err := decode(event.Payload, response); err != nil {
		return nil, err
	}
	if event.State == jobs.Failed && response.GetError() == nil {
		response = failure(fault.New(codes.Aborted, "WORKER_LOST",
			"the job was given up after %d attempts: its worker died again and again without getting further; it may be running out of memory", event.Attempt))
	}
	response.Sequence, response.Time = event.Sequence, timestamppb.New(event.Time.Time())
	response.State, response.Attempt = states[event.State], int32(event.Attempt)
	if message, ok := member(response).(interface{ GetProgress() *pb.Progress }); ok && message.GetProgress() != nil {
		message.GetProgress().Sequence = event.Sequence
	}
	return response, nil
}

// failure returns the last event of a job that ends with an error.
func failure(err error) *pb.WatchJobResponse {
	return &pb.WatchJobResponse{Kind: &pb.WatchJobResponse_Error{Error: fault.JobError(err)}}
}

// member returns what is set of a message's oneof "kind", or nil. Specs, events and the responses
// of long calls all have one.
func member(message proto.Message) proto.Message {
	if field := memberField(message); field != nil {
		return message.ProtoReflect().Get(field).Message().Interface()
	}
	return nil
}

func memberField(message proto.Message) protoreflect.FieldDescriptor {
	fields := message.ProtoReflect()
	if kind := fields.Descriptor().Oneofs().ByName("kind"); kind != nil {
		return fields.WhichOneof(kind)
	}
	return nil
}

// with sets a message's field, and returns the message.
func with[M proto.Message](message M, name protoreflect.Name, value proto.Message) M {
	fields := message.ProtoReflect()
	fields.Set(fields.Descriptor().Fields().ByName(name), protoreflect.ValueOfMessage(value.ProtoReflect()))
	return message
}
