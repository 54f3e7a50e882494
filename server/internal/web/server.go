package web

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/tap"

	"github.com/tailopt/tailopt/server/internal/fault"
)

// Config ties a Server to the API.
type Config struct {
	// API takes the relayed calls. Its credentials must honour Relayed.
	API *grpc.Server
	// Admit is the API's check of a call's headers.
	Admit tap.ServerInHandle
	// Authenticates says that Admit asks every caller for a token or a certificate.
	Authenticates bool
	// TLS is nil for plain text.
	TLS *tls.Config
	// URL is where users reach the page, if that is not the listener's own address.
	URL string

	MaxMessageBytes int
	IdleTimeout     time.Duration
	Logger          *slog.Logger
}

// Server serves the page and the API over HTTP.
type Server struct {
	config  Config
	public  *url.URL
	guard   *guard
	gateway *gateway
	http    *http.Server
	relays  sync.Map // of net.Conn to *relay
	address atomic.Pointer[net.TCPAddr]
}

// New returns a server that is not listening yet.
func New(config Config) (s *Server, err error) {
	s = &Server{config: config, gateway: newGateway(config)}
	if s.public, err = parseURL(config.URL); err != nil {
		return nil, err
	}
	if s.guard, err = newGuard(s.public, config.Authenticates); err != nil {
		return nil, err
	}
	s.http = &http.Server{
		Handler:        http.HandlerFunc(s.serve),
		ReadTimeout:    20 * time.Second, // a request that is admitted gets longer
		IdleTimeout:    2 * time.Minute,
		MaxHeaderBytes: 64 << 10,
		HTTP2:          &http.HTTP2Config{SendPingTimeout: 30 * time.Second, PingTimeout: 30 * time.Second},
		ErrorLog:       slog.NewLogLogger(config.Logger.Handler(), slog.LevelWarn),
		ConnContext: func(ctx context.Context, conn net.Conn) context.Context {
			relay := &relay{remote: conn.RemoteAddr()}
			s.relays.Store(conn, relay)
			return context.WithValue(ctx, relayKey{}, relay)
		},
		ConnState: func(conn net.Conn, state http.ConnState) {
			if state != http.StateClosed {
				return
			}
			if found, ok := s.relays.LoadAndDelete(conn); ok {
				found.(*relay).close()
			}
		},
	}
	return s, nil
}

func parseURL(text string) (*url.URL, error) {
	if text == "" {
		return nil, nil
	}
	u, err := url.Parse(strings.TrimSuffix(text, "/") + "/")
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" || u.User != nil || u.RawQuery+u.Fragment != "" {
		return nil, fault.Invalid("the page's URL", "must be like https://risk.example.com/tailopt/, without a user, a query or a fragment")
	}
	return u, nil
}

func (s *Server) serve(w http.ResponseWriter, r *http.Request) {
	header := w.Header()
	header.Set("Content-Security-Policy", pagePolicy)
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("Referrer-Policy", "no-referrer")
	header.Set("Cross-Origin-Resource-Policy", "same-origin")
	header.Set("Cache-Control", "no-store")
	if err := s.guard.check(r); err != nil {
		s.config.Logger.Warn("refused request", "peer.address", r.RemoteAddr, "cause", fmt.Sprintf("%.300s", err))
		s.gateway.refuse(w, r, err)
	} else if !serveAsset(w, r) {
		s.gateway.ServeHTTP(w, r)
	}
}

// Serve accepts connections until Shutdown, and then returns nil.
func (s *Server) Serve(listener net.Listener) error {
	if address, ok := listener.Addr().(*net.TCPAddr); ok {
		s.address.CompareAndSwap(nil, address)
	}
	if s.config.TLS != nil {
		listener = tls.NewListener(listener, s.config.TLS)
	}
	if err := s.http.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
		return fmt.Errorf("serving HTTP on %s: %w", listener.Addr(), err)
	}
	return nil
}

// Shutdown lets responses finish until ctx ends, and closes every connection.
func (s *Server) Shutdown(ctx context.Context) {
	_ = s.http.Shutdown(ctx)
	_ = s.http.Close() // the only errors of both are ctx's, and those of closing listeners
}

// URL returns the address of the page for the caller of a gRPC call, or "" if there
// is none. A listener on every interface goes by the name that the caller dialled.
func (s *Server) URL(ctx context.Context) string {
	address := s.address.Load()
	switch {
	case s.public != nil:
		return s.public.String()
	case address == nil:
		return ""
	}
	host := address.IP.String()
	if address.IP.IsUnspecified() {
		host = "localhost"
	}
	// A certificate is more likely to bear that name than the address, too.
	if dialled := metadata.ValueFromIncomingContext(ctx, ":authority"); len(dialled) == 1 && !address.IP.IsLoopback() {
		if name, _, err := net.SplitHostPort(dialled[0]); err == nil && name != "" && (address.IP.IsUnspecified() || s.config.TLS != nil && name != "localhost") {
			host = name
		}
	}
	page := url.URL{Scheme: "http", Host: net.JoinHostPort(host, strconv.Itoa(address.Port)), Path: "/"}
	if s.config.TLS != nil {
		page.Scheme = "https"
	}
	return page.String()
}
