package server_test

import (
	"context"
	"crypto/tls"
	"log/slog"
	"net"
	"strings"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	reflectionpb "google.golang.org/grpc/reflection/grpc_reflection_v1"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/descriptorpb"
	"google.golang.org/protobuf/types/known/emptypb"

	"github.com/tailopt/tailopt/client"
	"github.com/tailopt/tailopt/internal/testcert"
	"github.com/tailopt/tailopt/server"
)

const aliceToken = "token-of-alice-7c1e0b9d"

func authorized(ctx context.Context, value string) context.Context {
	return metadata.AppendToOutgoingContext(ctx, "authorization", value)
}

// reflectMethods asks the server for the full name of each of its methods.
func reflectMethods(ctx context.Context, t *testing.T, conn *grpc.ClientConn) (methods []string) {
	t.Helper()
	stream, err := reflectionpb.NewServerReflectionClient(conn).ServerReflectionInfo(ctx)
	if err != nil {
		t.Fatal(err)
	}
	ask := func(request *reflectionpb.ServerReflectionRequest) *reflectionpb.ServerReflectionResponse {
		_ = stream.Send(request) // Recv has the error
		response, err := stream.Recv()
		if err != nil {
			t.Fatal(err)
		}
		return response
	}
	list := ask(&reflectionpb.ServerReflectionRequest{MessageRequest: &reflectionpb.ServerReflectionRequest_ListServices{}})
	for _, service := range list.GetListServicesResponse().GetService() {
		found := ask(&reflectionpb.ServerReflectionRequest{
			MessageRequest: &reflectionpb.ServerReflectionRequest_FileContainingSymbol{FileContainingSymbol: service.Name},
		})
		var file descriptorpb.FileDescriptorProto
		if err := proto.Unmarshal(found.GetFileDescriptorResponse().GetFileDescriptorProto()[0], &file); err != nil {
			t.Fatal(err)
		}
		for _, s := range file.Service {
			for _, method := range s.Method {
				methods = append(methods, "/"+file.GetPackage()+"."+s.GetName()+"/"+method.GetName())
			}
		}
	}
	return methods
}

func TestEveryRPCRefusesAMissingOrWrongToken(t *testing.T) {
	var log logBuffer
	s := startServer(t, server.Config{Tokens: map[string]string{aliceToken: "alice"}, Logger: slog.New(slog.NewTextHandler(&log, nil))})
	conn := s.plain(t)
	// An empty message is a request of any type, and a stream can carry any kind of call.
	call := func(ctx context.Context, method string) error {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		stream, err := conn.NewStream(ctx, &grpc.StreamDesc{ClientStreams: true, ServerStreams: true}, method)
		if err != nil {
			return err
		}
		_ = stream.SendMsg(&emptypb.Empty{})
		_ = stream.CloseSend()
		return stream.RecvMsg(&emptypb.Empty{})
	}
	alice := authorized(t.Context(), "Bearer "+aliceToken)
	methods := reflectMethods(alice, t, conn)
	for _, want := range []string{"SolverService/Solve", "Health/Check", "ServerReflection/ServerReflectionInfo"} {
		if !strings.Contains(strings.Join(methods, " "), want) {
			t.Errorf("reflection does not list %s", want)
		}
	}
	for _, method := range methods {
		for name, ctx := range map[string]context.Context{
			"no token":      t.Context(),
			"an empty one":  authorized(t.Context(), "Bearer "),
			"a wrong one":   authorized(t.Context(), "Bearer "+aliceToken+"x"),
			"a bare one":    authorized(t.Context(), aliceToken),
			"another kind":  authorized(t.Context(), "Basic "+aliceToken),
			"an owner name": authorized(t.Context(), "Bearer alice"),
		} {
			if err := call(ctx, method); status.Code(err) != codes.Unauthenticated || errorInfo(err) == nil || strings.Contains(err.Error(), aliceToken) {
				t.Errorf("%s with %s: %v", method, name, err)
			}
		}
		if err := call(alice, method); status.Code(err) == codes.Unauthenticated || status.Code(err) == codes.Internal {
			t.Errorf("%s with the token: %v", method, err)
		}
	}
	if text := log.String(); strings.Contains(text, aliceToken) || !strings.Contains(text, "owner=alice") {
		t.Errorf("the log should name the owner and never the token:\n%s", text)
	}
}

func TestMutualTLSAdmitsOnlyItsOwnAuthoritysCertificates(t *testing.T) {
	var log logBuffer
	authority, stranger := testcert.Authority(t), testcert.Authority(t)
	s := startServer(t, server.Config{Logger: slog.New(slog.NewTextHandler(&log, nil)), TLS: &tls.Config{
		Certificates: []tls.Certificate{authority.Issue(t, "server").TLS},
		ClientCAs:    authority.Pool(),
		ClientAuth:   tls.RequireAndVerifyClientCert,
	}})
	as := func(certificates ...tls.Certificate) *tls.Config {
		return &tls.Config{RootCAs: authority.Pool(), Certificates: certificates}
	}
	for _, test := range []struct {
		name string
		tls  *tls.Config
		want codes.Code
	}{
		{"a good certificate", as(authority.Issue(t, "bob").TLS), codes.OK},
		{"a nameless one", as(authority.Issue(t, "").TLS), codes.Unauthenticated},
		{"a stranger's", as(stranger.Issue(t, "eve").TLS), codes.Unavailable},
		{"none", as(), codes.Unavailable},
		{"plain text", nil, codes.Unavailable},
	} {
		if _, err := s.client(t, client.Config{TLS: test.tls}).ServerInfo(t.Context()); status.Code(err) != test.want {
			t.Errorf("%s: %v, want %v", test.name, err, test.want)
		}
	}
	if !strings.Contains(log.String(), "owner=bob") {
		t.Errorf("the certificate's name is not the owner:\n%s", log.String())
	}

	conn, err := s.Connect()
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	if _, err := client.New(conn).ServerInfo(t.Context()); status.Code(err) != codes.Unauthenticated {
		t.Errorf("in process, without a certificate: %v", err)
	}
}

func TestAnAdministratorsTokenServesBesideMutualTLSAndReloadCannotWeakenAServer(t *testing.T) {
	authority := testcert.Authority(t)
	mutual := &tls.Config{
		Certificates: []tls.Certificate{authority.Issue(t, "server").TLS}, ClientCAs: authority.Pool(), ClientAuth: tls.RequireAndVerifyClientCert,
	}
	admins := map[string]string{aliceToken: "alice"}
	s := startServer(t, server.Config{TLS: mutual, AdminTokens: admins})
	for name, config := range map[string]server.Config{
		"no TLS":                 {},
		"no client certificates": {TLS: &tls.Config{Certificates: mutual.Certificates}},
		"a token of both kinds":  {TLS: mutual, Tokens: admins, AdminTokens: admins},
	} {
		if s.Reload(config) == nil {
			t.Errorf("%s was taken", name)
		}
	}
	bob := &tls.Config{RootCAs: authority.Pool(), Certificates: []tls.Certificate{authority.Issue(t, "bob").TLS}}
	for token, owner := range map[string]string{"": "bob", aliceToken + "x": "bob", aliceToken: "alice"} {
		info, err := s.client(t, client.Config{TLS: bob, Token: token}).ServerInfo(t.Context())
		if info.GetOwner() != owner || info.Administrator != (owner == "alice") {
			t.Errorf("with the token %q: %v, %v", token, info, err)
		}
	}
}

// posingListener is a loopback listener that claims to be on every interface.
type posingListener struct{ net.Listener }

func (posingListener) Addr() net.Addr { return &net.TCPAddr{IP: net.IPv6unspecified, Port: 50051} }

func TestOnlyAProtectedServerListensBeyondLoopback(t *testing.T) {
	tokens := map[string]string{aliceToken: "alice"}
	for _, test := range []struct {
		name    string
		config  server.Config
		allowed bool
	}{
		{"nothing", server.Config{}, false},
		{"TLS alone", server.Config{TLS: &tls.Config{}}, false},
		{"tokens alone", server.Config{Tokens: tokens}, false},
		{"unverified certificates", server.Config{TLS: &tls.Config{ClientAuth: tls.RequireAnyClientCert}}, false},
		{"TLS and tokens", server.Config{TLS: &tls.Config{}, Tokens: tokens}, true},
		{"mutual TLS", server.Config{TLS: &tls.Config{ClientAuth: tls.RequireAndVerifyClientCert}}, true},
		{"insecure", server.Config{Insecure: true}, true},
	} {
		if err := test.config.CheckAddress(posingListener{}.Addr()); (err == nil) != test.allowed {
			t.Errorf("%s: %v", test.name, err)
		}
	}
	s := startServer(t, server.Config{})
	for _, serve := range []func(net.Listener) error{s.Serve, s.ServeMetrics} {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		if err := serve(posingListener{listener}); err == nil || !strings.Contains(err.Error(), "beyond loopback") {
			t.Errorf("got %v", err)
		}
	}
}
