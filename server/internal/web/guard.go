package web

import (
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"os"
	"strings"

	"google.golang.org/grpc/codes"

	"github.com/tailopt/tailopt/server/internal/fault"
)

// guard keeps other sites from using a browser to reach the server.
type guard struct {
	origins *http.CrossOriginProtection
	// anyHost is set where callers prove who they are, which a rebound name cannot.
	anyHost    bool
	publicHost string
}

func newGuard(public *url.URL, authenticates bool) (*guard, error) {
	g := &guard{origins: http.NewCrossOriginProtection(), anyHost: authenticates}
	if public == nil {
		return g, nil
	}
	g.publicHost = public.Hostname()
	return g, g.origins.AddTrustedOrigin(public.Scheme + "://" + public.Host)
}

func (g *guard) check(r *http.Request) error {
	if !g.anyHost && !g.knownHost(r) {
		return fault.New(codes.PermissionDenied, "HOST_REFUSED",
			"a server without authentication does not answer to the name %q; use localhost, or start it with --http-url", r.Host)
	}
	if g.origins.Check(r) != nil {
		return fault.New(codes.PermissionDenied, "ORIGIN_REFUSED", "the request comes from another site's page")
	}
	return nil
}

// knownHost refuses a name that anyone could have pointed at this machine. A page
// from that name would count as the same origin.
func (g *guard) knownHost(r *http.Request) bool {
	host := (&url.URL{Host: r.Host}).Hostname()
	if strings.EqualFold(host, "localhost") || g.publicHost != "" && strings.EqualFold(host, g.publicHost) {
		return true
	}
	local, isTCP := r.Context().Value(http.LocalAddrContextKey).(*net.TCPAddr)
	beyondLoopback := isTCP && !local.IP.IsLoopback()
	if address, err := netip.ParseAddr(host); err == nil {
		return address.IsLoopback() || beyondLoopback
	}
	own, err := os.Hostname()
	return beyondLoopback && err == nil && strings.EqualFold(host, own)
}
