package callservice

import (
	"slices"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
)

// kindOf returns what is set of a message's oneof "kind", or nil. The requests and
// responses of long calls all have one.
func kindOf(message proto.Message) protoreflect.FieldDescriptor {
	fields := message.ProtoReflect()
	if kind := fields.Descriptor().Oneofs().ByName("kind"); kind != nil {
		return fields.WhichOneof(kind)
	}
	return nil
}

// startOf returns the start in a long call's request, or nil.
func startOf(request proto.Message) proto.Message {
	if field := kindOf(request); field != nil && field.Name() == "start" {
		return request.ProtoReflect().Get(field).Message().Interface()
	}
	return nil
}

func stoppedBy(response proto.Message) pb.StopReason {
	result := response.ProtoReflect().Get(kindOf(response)).Message().Interface()
	if stoppable, ok := result.(interface{ GetStoppedBy() pb.StopReason }); ok {
		return stoppable.GetStoppedBy()
	}
	return pb.StopReason_STOP_REASON_UNSPECIFIED
}

// specOf returns the encoded spec of the job that would do a call's work, or nil.
func specOf(start proto.Message) []byte {
	if source, ok := start.(withScenarios); ok && source.GetScenarios().GetScenarioSetId() == "" {
		start = without(start, "scenarios")
	}
	spec := new(pb.JobSpec)
	if !wrap(spec, start) {
		return nil
	}
	encoded, _ := proto.Marshal(spec) // it has just been decoded
	return encoded
}

// eventOf returns the event in which a job would send a response.
func eventOf(response proto.Message) *pb.WatchJobResponse {
	event := new(pb.WatchJobResponse)
	wrap(event, response)
	return event
}

// wrap sets the member of a message's oneof "kind" that has the value's type, if there is one.
func wrap(message, value proto.Message) bool {
	members := message.ProtoReflect().Descriptor().Oneofs().ByName("kind").Fields()
	for i := range members.Len() {
		if field := members.Get(i); field.Message() == value.ProtoReflect().Descriptor() {
			message.ProtoReflect().Set(field, protoreflect.ValueOfMessage(value.ProtoReflect()))
			return true
		}
	}
	return false
}

// without returns a shallow copy of a message that lacks some fields.
func without(message proto.Message, names ...protoreflect.Name) proto.Message {
	rest := message.ProtoReflect().New()
	message.ProtoReflect().Range(func(field protoreflect.FieldDescriptor, value protoreflect.Value) bool {
		if !slices.Contains(names, field.Name()) {
			rest.Set(field, value)
		}
		return true
	})
	return rest.Interface()
}
