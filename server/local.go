package server

import (
	"context"
	"net"
	"sync"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/test/bufconn"

	"github.com/tailopt/tailopt/server/internal/web"
)

const localBufferBytes = 256 << 10

// localListener is a listener in memory, started by its first use.
type localListener struct {
	start sync.Once
	*bufconn.Listener
}

// Connect returns a connection to the server from its own process. It opens no
// port and skips TLS, but its calls meet the same interceptors as any other.
// The caller must close it.
func (s *Server) Connect(options ...grpc.DialOption) (*grpc.ClientConn, error) {
	s.local.start.Do(func() {
		s.local.Listener = bufconn.Listen(localBufferBytes)
		go func() {
			_ = s.grpc.Serve(s.local.Listener) // fails only after Shutdown, and then so do the calls
		}()
	})
	return grpc.NewClient("passthrough:///local", append([]grpc.DialOption{
		grpc.WithContextDialer(func(ctx context.Context, _ string) (net.Conn, error) { return s.local.DialContext(ctx) }),
		grpc.WithTransportCredentials(insecure.NewCredentials()),
	}, options...)...)
}

// remoteOnly applies credentials to all connections but those of Connect, and those
// relayed from HTTP, which have had their handshake.
type remoteOnly struct {
	credentials.TransportCredentials
}

func (r remoteOnly) ServerHandshake(conn net.Conn) (net.Conn, credentials.AuthInfo, error) {
	if relayed, ok := conn.(web.Relayed); ok {
		return conn, relayed.AuthInfo(), nil
	}
	if conn.LocalAddr().Network() == "bufconn" {
		return insecure.NewCredentials().ServerHandshake(conn)
	}
	return r.TransportCredentials.ServerHandshake(conn)
}
