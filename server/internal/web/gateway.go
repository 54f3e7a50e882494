package web

import (
	"context"
	"errors"
	"io"
	"mime"
	"net/http"
	"strings"

	"github.com/grpc-ecosystem/grpc-gateway/v2/runtime"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/peer"
	"google.golang.org/grpc/tap"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"

	"github.com/tailopt/tailopt/server/internal/fault"
)

// marshaler writes what the command's --json does. It refuses a field that it does
// not know, since to skip a limit would answer another problem.
var marshaler = &runtime.JSONPb{MarshalOptions: protojson.MarshalOptions{UseProtoNames: true, EmitUnpopulated: true}}

// gateway serves each method of the API at POST /tailopt.v1.Service/Method.
type gateway struct {
	Config
	mux *runtime.ServeMux
}

func newGateway(config Config) *gateway {
	passOnly := func(names ...string) runtime.HeaderMatcherFunc {
		return func(header string) (string, bool) {
			for _, name := range names {
				if strings.EqualFold(header, name) {
					return name, true
				}
			}
			return "", false
		}
	}
	return &gateway{config, runtime.NewServeMux(
		// The library passes Authorization by itself.
		runtime.WithIncomingHeaderMatcher(passOnly("x-request-id", "traceparent", "tracestate")),
		runtime.WithOutgoingHeaderMatcher(passOnly("x-request-id")),
	)}
}

func (g *gateway) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if err := g.call(w, r); err != nil {
		g.refuse(w, r, err)
	}
}

// refuse answers with an error's status, as JSON.
func (g *gateway) refuse(w http.ResponseWriter, r *http.Request, err error) {
	if _, told := errors.AsType[*runtime.HTTPStatusError](err); !told {
		err = fault.Status(err).Err()
	}
	runtime.HTTPError(r.Context(), g.mux, marshaler, challenger{w}, r, err)
}

// challenger names the scheme in WWW-Authenticate, where the library puts the error's text.
type challenger struct{ http.ResponseWriter }

func (c challenger) WriteHeader(code int) {
	if code == http.StatusUnauthorized {
		c.Header().Set("WWW-Authenticate", "Bearer")
	}
	c.ResponseWriter.WriteHeader(code)
}

func withHTTPStatus(code int, err error) error {
	return &runtime.HTTPStatusError{HTTPStatus: code, Err: fault.Status(err).Err()}
}

// call returns an error only if it has written nothing.
func (g *gateway) call(w http.ResponseWriter, r *http.Request) error {
	method, err := g.route(w, r)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancelCause(r.Context())
	defer cancel(nil)
	if ctx, err = runtime.AnnotateContext(ctx, g.mux, r, r.URL.Path); err != nil {
		return err
	}
	conn, err := g.connect(ctx, r)
	if err != nil {
		return err
	}
	body := newBody(w, r, typeOf(method.Input()), g.Config)
	var only proto.Message
	if !method.IsStreamingClient() {
		if only, err = body.only(); err != nil {
			return err
		}
	}
	shape := &grpc.StreamDesc{ClientStreams: method.IsStreamingClient(), ServerStreams: method.IsStreamingServer()}
	stream, err := conn.NewStream(ctx, shape, r.URL.Path, grpc.CallAuthority(r.Host))
	if err != nil {
		return err
	}
	if only != nil {
		_ = stream.SendMsg(only) // the cause of a failure comes as the response
	} else {
		defer body.pump(stream, cancel)()
	}

	header, _ := stream.Header() // likewise
	ctx = runtime.NewServerMetadataContext(ctx, runtime.ServerMetadata{HeaderMD: header})
	response := typeOf(method.Output())
	receive := func() (proto.Message, error) {
		message := response.New().Interface()
		err := stream.RecvMsg(message)
		if cause := context.Cause(ctx); err != nil && !errors.Is(err, io.EOF) && cause != nil {
			err = fault.Status(cause).Err() // the body was at fault
		}
		return message, err
	}
	if method.IsStreamingServer() {
		w.Header().Set("X-Accel-Buffering", "no") // or nginx would hold the events back
		runtime.ForwardResponseStream(ctx, g.mux, marshaler, w, r, receive)
	} else if message, err := receive(); err != nil {
		g.refuse(w, r.WithContext(ctx), err)
	} else {
		runtime.ForwardResponseMessage(ctx, g.mux, marshaler, w, r, message)
	}
	return nil
}

// route returns the method that a request calls.
func (g *gateway) route(w http.ResponseWriter, r *http.Request) (protoreflect.MethodDescriptor, error) {
	service, name, _ := strings.Cut(strings.TrimPrefix(r.URL.Path, "/"), "/")
	var method protoreflect.MethodDescriptor
	found, _ := protoregistry.GlobalFiles.FindDescriptorByName(protoreflect.FullName(service))
	if found, ok := found.(protoreflect.ServiceDescriptor); ok && strings.HasPrefix(service, "tailopt.") {
		method = found.Methods().ByName(protoreflect.Name(name))
	}
	// No form can send JSON, and no script on another site may.
	switch media, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); {
	case method == nil:
		return nil, fault.New(codes.NotFound, "NO_SUCH_METHOD", "there is nothing at %q; a method's path is like /tailopt.v1.JobService/ListJobs", r.URL.Path)
	case r.Method != http.MethodPost:
		w.Header().Set("Allow", http.MethodPost)
		return nil, withHTTPStatus(http.StatusMethodNotAllowed, fault.New(codes.Unimplemented, "NOT_POST", "a method is called with POST"))
	case media != "application/json":
		return nil, withHTTPStatus(http.StatusUnsupportedMediaType, fault.Invalid("Content-Type", "must be application/json, as curl --json sends"))
	}
	return method, nil
}

// connect refuses a stranger on the request's headers, before any of its body is read.
func (g *gateway) connect(ctx context.Context, r *http.Request) (*grpc.ClientConn, error) {
	relay := relayOf(r)
	caller := relay.caller(r.TLS)
	header, _ := metadata.FromOutgoingContext(ctx)
	if _, err := g.Admit(peer.NewContext(metadata.NewIncomingContext(ctx, header), caller), &tap.Info{FullMethodName: r.URL.Path, Header: header}); err != nil {
		return nil, err
	}
	return relay.open(g.API, caller)
}

func typeOf(message protoreflect.MessageDescriptor) protoreflect.MessageType {
	found, _ := protoregistry.GlobalTypes.FindMessageByName(message.FullName()) // generated code registers both
	return found
}
