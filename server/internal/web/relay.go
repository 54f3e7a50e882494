package web

import (
	"context"
	"crypto/tls"
	"math"
	"net"
	"net/http"
	"sync"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/peer"
	"google.golang.org/grpc/test/bufconn"
)

const relayBufferBytes = 64 << 10

// relay is one HTTP connection's way to the gRPC server. Its first call opens it.
type relay struct {
	remote net.Addr

	mu       sync.Mutex
	closed   bool
	listener *bufconn.Listener
	conn     *grpc.ClientConn
}

type relayKey struct{}

func relayOf(r *http.Request) *relay { return r.Context().Value(relayKey{}).(*relay) }

// caller describes the sender of a request as gRPC would.
func (l *relay) caller(state *tls.ConnectionState) *peer.Peer {
	caller := &peer.Peer{Addr: l.remote}
	if state != nil {
		caller.AuthInfo = credentials.TLSInfo{State: *state, CommonAuthInfo: credentials.CommonAuthInfo{SecurityLevel: credentials.PrivacyAndIntegrity}}
	}
	return caller
}

func (l *relay) open(api *grpc.Server, caller *peer.Peer) (_ *grpc.ClientConn, err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.closed {
		return nil, context.Canceled
	}
	if l.conn != nil {
		return l.conn, nil
	}
	listener := bufconn.Listen(relayBufferBytes)
	l.conn, err = grpc.NewClient("passthrough:///web",
		grpc.WithContextDialer(func(ctx context.Context, _ string) (net.Conn, error) { return listener.DialContext(ctx) }),
		grpc.WithTransportCredentials(insecure.NewCredentials()),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(math.MaxInt32)),
		grpc.WithStaticStreamWindowSize(relayBufferBytes<<2),
	)
	if err != nil {
		return nil, err
	}
	l.listener = listener
	go func() {
		_ = api.Serve(relayListener{listener, caller}) // it ends when the relay closes
	}()
	return l.conn, nil
}

func (l *relay) close() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.closed = true; l.conn != nil {
		_, _ = l.conn.Close(), l.listener.Close() // neither can fail the first time
	}
}

type relayListener struct {
	net.Listener
	caller *peer.Peer
}

func (l relayListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	return Relayed{conn, l.caller}, nil
}

// Relayed is the gRPC server's end of a connection that stands for one over HTTP.
type Relayed struct {
	net.Conn
	caller *peer.Peer
}

// RemoteAddr returns the address of the HTTP client.
func (c Relayed) RemoteAddr() net.Addr { return c.caller.Addr }

// AuthInfo returns the outcome of the HTTP client's TLS handshake.
func (c Relayed) AuthInfo() credentials.AuthInfo { return c.caller.AuthInfo }
