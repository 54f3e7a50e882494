package auth

import (
	"context"
	"crypto/x509"
	"net/http"
	"slices"
	"strings"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/peer"

	"github.com/tailopt/tailopt/server/internal/fault"
)

// Authenticate returns the caller of a gRPC call, or refuses it.
func (a *Authenticator) Authenticate(ctx context.Context) (Caller, error) {
	var chains [][]*x509.Certificate
	if caller, ok := peer.FromContext(ctx); ok {
		if info, ok := caller.AuthInfo.(credentials.TLSInfo); ok {
			chains = info.State.VerifiedChains
		}
	}
	return a.current.Load().caller(metadata.ValueFromIncomingContext(ctx, "authorization"), chains)
}

// AuthenticateRequest is Authenticate for an HTTP request.
func (a *Authenticator) AuthenticateRequest(r *http.Request) (Caller, error) {
	var chains [][]*x509.Certificate
	if r.TLS != nil {
		chains = r.TLS.VerifiedChains
	}
	return a.current.Load().caller(r.Header.Values("Authorization"), chains)
}

// Guard puts the caller of each HTTP request in its context, or refuses it.
func (a *Authenticator) Guard(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		caller, err := a.AuthenticateRequest(r)
		if err != nil {
			w.Header().Set("WWW-Authenticate", "Bearer")
			http.Error(w, err.Error(), http.StatusUnauthorized)
			return
		}
		next.ServeHTTP(w, r.WithContext(WithCaller(r.Context(), caller)))
	})
}

func (k *keyring) caller(authorization []string, verified [][]*x509.Certificate) (Caller, error) {
	if len(verified) > 0 && !slices.ContainsFunc(verified, k.trusts) {
		return Caller{}, fault.New(codes.Unauthenticated, "CERTIFICATE_INVALID", "this server no longer trusts the authority of the client's certificate")
	}
	scheme, token, _ := strings.Cut(strings.Join(authorization, ","), " ")
	bearer := strings.EqualFold(scheme, "bearer")
	switch caller, known := k.callers[digestOf(token)]; {
	case bearer && known:
		return caller, nil
	case bearer && k.needsToken:
		return Caller{}, fault.New(codes.Unauthenticated, "TOKEN_INVALID", "the token is not one of this server's")
	case k.needsToken:
		return Caller{}, fault.New(codes.Unauthenticated, "TOKEN_MISSING", `this server needs a token, sent as "authorization: Bearer TOKEN"`)
	case k.needsCertificate:
		owner, err := certificateOwner(verified)
		return Caller{Owner: owner}, err
	}
	return Caller{}, nil
}

// trusts reports whether a chain still ends in one of the clients' authorities. A
// connection can outlive the credentials that it was verified under.
func (k *keyring) trusts(chain []*x509.Certificate) bool {
	if k.tls == nil || k.tls.GetConfigForClient != nil {
		return true // the authorities are not ours to know
	}
	_, err := chain[len(chain)-1].Verify(x509.VerifyOptions{Roots: k.tls.ClientCAs, KeyUsages: []x509.ExtKeyUsage{x509.ExtKeyUsageAny}})
	return err == nil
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
