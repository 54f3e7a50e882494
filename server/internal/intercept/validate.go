package intercept

import (
	"context"
	"fmt"
	"strings"

	"google.golang.org/grpc"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/tailopt/tailopt/scenario"
)

// Validate refuses a request that this server cannot fully read: one with an
// unknown field or enum value, or a malformed or negative duration.
//
// Protobuf's habit is to skip what it does not know. Here that would drop a
// newer client's limit, and call the answer to another problem optimal.
func Validate() Interceptor {
	ours := func(method string) bool { return strings.HasPrefix(method, "/tailopt.") }
	return Interceptor{
		Unary: func(ctx context.Context, request any, info *grpc.UnaryServerInfo, handler grpc.UnaryHandler) (any, error) {
			if ours(info.FullMethod) {
				if err := validate(request); err != nil {
					return nil, err
				}
			}
			return handler(ctx, request)
		},
		Stream: func(service any, stream grpc.ServerStream, info *grpc.StreamServerInfo, handler grpc.StreamHandler) error {
			if ours(info.FullMethod) {
				stream = validatedStream{stream}
			}
			return handler(service, stream)
		},
	}
}

type validatedStream struct{ grpc.ServerStream }

func (s validatedStream) RecvMsg(request any) error {
	if err := s.ServerStream.RecvMsg(request); err != nil {
		return err
	}
	return validate(request)
}

func validate(request any) error {
	if bad := validateMessage(request.(proto.Message).ProtoReflect()); bad != nil {
		return bad
	}
	return nil
}

func validateMessage(message protoreflect.Message) (bad *scenario.InputError) {
	if unknown := message.GetUnknown(); len(unknown) > 0 {
		number, _, _ := protowire.ConsumeTag(unknown)
		return &scenario.InputError{Reason: fmt.Sprintf("field number %d of %s is not known; the client may be newer than the server",
			number, message.Descriptor().Name())}
	}
	if d, ok := message.Interface().(*durationpb.Duration); ok && (!d.IsValid() || d.AsDuration() < 0) {
		return &scenario.InputError{Reason: "the duration is negative or malformed"}
	}
	message.Range(func(field protoreflect.FieldDescriptor, value protoreflect.Value) bool {
		bad = validateField(field, value)
		return bad == nil
	})
	return bad
}

func validateField(field protoreflect.FieldDescriptor, value protoreflect.Value) (bad *scenario.InputError) {
	element := field
	if field.IsMap() {
		element = field.MapValue()
	}
	if element.Message() == nil && element.Enum() == nil {
		return nil
	}
	check := func(value protoreflect.Value, index string) bool {
		if bad = validateValue(element, value); bad != nil {
			bad.Field = strings.TrimSuffix(string(field.Name())+index+"."+bad.Field, ".")
		}
		return bad == nil
	}
	switch {
	case field.IsMap():
		value.Map().Range(func(key protoreflect.MapKey, value protoreflect.Value) bool { return check(value, "."+key.String()) })
	case field.IsList():
		for k := 0; k < value.List().Len() && bad == nil; k++ {
			check(value.List().Get(k), fmt.Sprintf("[%d]", k))
		}
	default:
		check(value, "")
	}
	return bad
}

func validateValue(field protoreflect.FieldDescriptor, value protoreflect.Value) *scenario.InputError {
	enum := field.Enum()
	if enum == nil {
		return validateMessage(value.Message())
	}
	if enum.Values().ByNumber(value.Enum()) == nil {
		return &scenario.InputError{Reason: fmt.Sprintf("%d is not a known %s; the client may be newer than the server", value.Enum(), enum.Name())}
	}
	return nil
}
