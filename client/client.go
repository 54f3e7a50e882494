package client

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"math"
	"net"
	"strings"
	"sync/atomic"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/keepalive"

	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
)

// Client calls one server. It is safe for concurrent use.
type Client struct {
	conn   connection
	closer io.Closer
	limit  atomic.Pointer[messageLimit]
}

// Config says how to reach a server. The zero Config is plain text without a token.
type Config struct {
	// TLS encrypts the connection, and may hold a client certificate. An empty
	// tls.Config trusts the system's authorities.
	TLS *tls.Config
	// Token is sent with every call as a bearer token.
	Token string
	// Insecure allows a Token to leave this machine without TLS.
	Insecure bool
}

// Dial returns a client of the server at an address, such as "localhost:50051"
// or "unix:/run/tailopt.sock". It connects at the first call.
func Dial(address string, config Config) (*Client, error) {
	transport := insecure.NewCredentials()
	if config.TLS != nil {
		transport = credentials.NewTLS(config.TLS)
	}
	options := []grpc.DialOption{
		grpc.WithTransportCredentials(transport),
		grpc.WithWriteBufferSize(256 << 10),
		grpc.WithKeepaliveParams(keepalive.ClientParameters{Time: 30 * time.Second, Timeout: 30 * time.Second}),
		// The lookup of a service config in DNS can stall a first call for seconds.
		grpc.WithDisableServiceConfig(),
	}
	if config.Token != "" {
		if config.TLS == nil && !config.Insecure && !isLocal(address) {
			return nil, fmt.Errorf("the token would travel to %s in plain text; use TLS, or mark the connection insecure", address)
		}
		if strings.ContainsFunc(config.Token, func(r rune) bool { return r <= ' ' || r > '~' }) {
			return nil, errors.New("a token is printable ASCII without spaces or line ends")
		}
		options = append(options, grpc.WithPerRPCCredentials(bearer(config.Token)))
	}
	conn, err := grpc.NewClient(address, options...)
	if err != nil {
		return nil, err
	}
	return New(conn), nil
}

// New returns a client on a connection of the caller's making. Close closes it.
func New(conn *grpc.ClientConn) *Client {
	return &Client{conn: connection{conn}, closer: conn}
}

// Close ends the connection and any calls on it.
func (c *Client) Close() error { return c.closer.Close() }

// ServerInfo returns the server's version and limits.
func (c *Client) ServerInfo(ctx context.Context) (*pb.GetServerInfoResponse, error) {
	return pb.NewSolverServiceClient(c.conn).GetServerInfo(ctx, &pb.GetServerInfoRequest{})
}

func isLocal(address string) bool {
	host, _, _ := net.SplitHostPort(address)
	return strings.HasPrefix(address, "unix:") || host == "localhost" || net.ParseIP(host).IsLoopback()
}

type bearer string

func (b bearer) GetRequestMetadata(context.Context, ...string) (map[string]string, error) {
	return map[string]string{"authorization": "Bearer " + string(b)}, nil
}

// RequireTransportSecurity is false because Dial has already judged that.
func (bearer) RequireTransportSecurity() bool { return false }

// connection gives every call this package's errors, and takes an answer of any size.
type connection struct{ conn *grpc.ClientConn }

var anySize = grpc.MaxCallRecvMsgSize(math.MaxInt32)

func (c connection) Invoke(ctx context.Context, method string, request, response any, options ...grpc.CallOption) error {
	return explain(c.conn.Invoke(ctx, method, request, response, append(options, anySize)...))
}

func (c connection) NewStream(ctx context.Context, desc *grpc.StreamDesc, method string, options ...grpc.CallOption) (grpc.ClientStream, error) {
	stream, err := c.conn.NewStream(ctx, desc, method, append(options, anySize)...)
	if err != nil {
		return nil, explain(err)
	}
	return explainedStream{stream}, nil
}

type explainedStream struct{ grpc.ClientStream }

func (s explainedStream) RecvMsg(response any) error {
	return explain(s.ClientStream.RecvMsg(response))
}
