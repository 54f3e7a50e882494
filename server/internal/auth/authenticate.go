package auth

import (
	"context"
	"crypto/sha256"
	"crypto/x509"
	"errors"
	"net/http"
	"strings"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/peer"

	"github.com/tailopt/tailopt/server/internal/fault"
)

// Authenticator names the owner of each call.
type Authenticator struct {
	// Tokens are looked up by digest, so that the time a lookup takes says
	// nothing about them.
	owners       map[[sha256.Size]byte]string
	certificates bool
}

// New returns an Authenticator. With tokens, which maps each to its owner, every
// call needs one. Otherwise, with certificates, the owner is the name in the
// client's verified certificate. With neither, all callers are one nameless owner.
func New(tokens map[string]string, certificates bool) (*Authenticator, error) {
	a := &Authenticator{owners: make(map[[sha256.Size]byte]string), certificates: certificates}
	for token, owner := range tokens {
		if token == "" || owner == "" || strings.ContainsFunc(token, func(r rune) bool { return r <= ' ' || r > '~' }) {
			return nil, errors.New("each token needs an owner, and must be printable ASCII without spaces")
		}
		a.owners[sha256.Sum256([]byte(token))] = owner
	}
	return a, nil
}

// Authenticate returns the owner of a gRPC call, or refuses it.
func (a *Authenticator) Authenticate(ctx context.Context) (string, error) {
	var chains [][]*x509.Certificate
	if caller, ok := peer.FromContext(ctx); ok {
		if info, ok := caller.AuthInfo.(credentials.TLSInfo); ok {
			chains = info.State.VerifiedChains
		}
	}
	return a.owner(metadata.ValueFromIncomingContext(ctx, "authorization"), chains)
}

// Guard refuses the HTTP requests that Authenticate would refuse as calls.
func (a *Authenticator) Guard(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var chains [][]*x509.Certificate
		if r.TLS != nil {
			chains = r.TLS.VerifiedChains
		}
		if _, err := a.owner(r.Header.Values("Authorization"), chains); err != nil {
			w.Header().Set("WWW-Authenticate", "Bearer")
			http.Error(w, err.Error(), http.StatusUnauthorized)
			return
		}
		next.ServeHTTP(w, r)
	})
}

func (a *Authenticator) owner(authorization []string, verified [][]*x509.Certificate) (string, error) {
	switch {
	case len(a.owners) > 0:
		return a.tokenOwner(strings.Join(authorization, ","))
	case a.certificates:
		return certificateOwner(verified)
	}
	return "", nil
}

func (a *Authenticator) tokenOwner(authorization string) (string, error) {
	scheme, token, _ := strings.Cut(authorization, " ")
	if !strings.EqualFold(scheme, "bearer") {
		return "", fault.New(codes.Unauthenticated, "TOKEN_MISSING", `this server needs a token, sent as "authorization: Bearer TOKEN"`)
	}
	owner, ok := a.owners[sha256.Sum256([]byte(token))]
	if !ok {
		return "", fault.New(codes.Unauthenticated, "TOKEN_INVALID", "the token is not one of this server's")
	}
	return owner, nil
}

func certificateOwner(verified [][]*x509.Certificate) (string, error) {
	if len(verified) > 0 {
		switch leaf := verified[0][0]; {
		case leaf.Subject.CommonName != "":
			return leaf.Subject.CommonName, nil
		case len(leaf.URIs) > 0:
			return leaf.URIs[0].String(), nil
		case len(leaf.DNSNames) > 0:
			return leaf.DNSNames[0], nil
		}
	}
	return "", fault.New(codes.Unauthenticated, "CERTIFICATE_INVALID", "this server needs a client certificate with a common name, a URI or a DNS name")
}
