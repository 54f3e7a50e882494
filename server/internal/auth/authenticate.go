package auth

import (
	"context"
	"crypto/sha256"
	"fmt"
	"strings"

	middleware "github.com/grpc-ecosystem/go-grpc-middleware/v2/interceptors/auth"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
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
			return nil, fmt.Errorf("the token of owner %q: a token needs an owner, and is printable ASCII without spaces", owner)
		}
		a.owners[sha256.Sum256([]byte(token))] = owner
	}
	return a, nil
}

// Authenticate returns the owner of a call, or refuses it.
func (a *Authenticator) Authenticate(ctx context.Context) (string, error) {
	switch {
	case len(a.owners) > 0:
		return a.tokenOwner(ctx)
	case a.certificates:
		return certificateOwner(ctx)
	}
	return "", nil
}

func (a *Authenticator) tokenOwner(ctx context.Context) (string, error) {
	token, err := middleware.AuthFromMD(ctx, "bearer")
	if err != nil {
		return "", fault.New(codes.Unauthenticated, "TOKEN_MISSING", `this server needs a token, sent as "authorization: Bearer TOKEN"`)
	}
	owner, ok := a.owners[sha256.Sum256([]byte(token))]
	if !ok {
		return "", fault.New(codes.Unauthenticated, "TOKEN_INVALID", "the token is not one of this server's")
	}
	return owner, nil
}

func certificateOwner(ctx context.Context) (string, error) {
	if caller, ok := peer.FromContext(ctx); ok {
		if info, ok := caller.AuthInfo.(credentials.TLSInfo); ok && len(info.State.VerifiedChains) > 0 {
			switch leaf := info.State.VerifiedChains[0][0]; {
			case leaf.Subject.CommonName != "":
				return leaf.Subject.CommonName, nil
			case len(leaf.URIs) > 0:
				return leaf.URIs[0].String(), nil
			case len(leaf.DNSNames) > 0:
				return leaf.DNSNames[0], nil
			}
		}
	}
	return "", fault.New(codes.Unauthenticated, "CERTIFICATE_INVALID", "this server needs a client certificate with a common name, a URI or a DNS name")
}
