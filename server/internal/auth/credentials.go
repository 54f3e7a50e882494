package auth

import (
	"crypto/sha256"
	"crypto/tls"
	"errors"
	"strings"
	"sync/atomic"
)

// Credentials are the fields of server.Config that say who may call.
type Credentials struct {
	TLS                 *tls.Config
	Tokens, AdminTokens map[string]string
}

// Authenticator names the caller of each call, by credentials that can be
// replaced while it serves.
//
// A known token names its owner. With Tokens, every call needs one. Otherwise,
// if TLS requires client certificates, the owner is the name in the certificate.
// With neither, all other callers are one nameless owner.
type Authenticator struct {
	current atomic.Pointer[keyring]
}

// keyring is one set of credentials, ready for use.
type keyring struct {
	protection
	tls *tls.Config
	// Tokens are looked up by digest, so that the time a lookup takes says
	// nothing about them.
	callers map[digest]Caller
}

// protection is what a server's listeners were allowed on the strength of.
type protection struct{ encrypts, needsToken, needsCertificate bool }

type digest [sha256.Size]byte

func digestOf(token string) digest { return sha256.Sum256([]byte(token)) }

// New returns an Authenticator.
func New(credentials Credentials) (*Authenticator, error) {
	keys, err := newKeyring(credentials)
	if err != nil {
		return nil, err
	}
	a := &Authenticator{}
	a.current.Store(keys)
	return a, nil
}

// Replace puts other credentials in force for new calls and connections, or
// fails and changes nothing.
func (a *Authenticator) Replace(credentials Credentials) error {
	keys, err := newKeyring(credentials)
	if err != nil {
		return err
	}
	if keys.protection != a.current.Load().protection {
		return errors.New("turning TLS, client certificates or tokens on or off takes a restart")
	}
	a.current.Store(keys)
	return nil
}

// TLS returns settings for a listener, which follow Replace, or nil on a server
// without TLS. Any protocols are those that it offers by ALPN.
func (a *Authenticator) TLS(protocols ...string) *tls.Config {
	if !a.current.Load().encrypts {
		return nil
	}
	return &tls.Config{NextProtos: protocols, GetConfigForClient: func(hello *tls.ClientHelloInfo) (*tls.Config, error) {
		config := a.current.Load().tls
		if config.GetConfigForClient != nil {
			chosen, err := config.GetConfigForClient(hello)
			if err != nil {
				return nil, err
			}
			if chosen != nil {
				config = chosen
			}
		}
		if len(protocols) > 0 {
			config = config.Clone()
			config.NextProtos = protocols
		}
		return config, nil
	}}
}

func newKeyring(c Credentials) (*keyring, error) {
	k := &keyring{tls: c.TLS.Clone(), callers: map[digest]Caller{}, protection: protection{
		encrypts:         c.TLS != nil,
		needsToken:       len(c.Tokens) > 0,
		needsCertificate: c.TLS != nil && c.TLS.ClientAuth == tls.RequireAndVerifyClientCert,
	}}
	if err := k.add(c.Tokens, false); err != nil {
		return nil, err
	}
	return k, k.add(c.AdminTokens, true)
}

func (k *keyring) add(tokens map[string]string, administrator bool) error {
	for token, owner := range tokens {
		if token == "" || owner == "" || strings.ContainsFunc(token, func(r rune) bool { return r <= ' ' || r > '~' }) {
			return errors.New("each token needs an owner, and must be printable ASCII without spaces")
		}
		if _, taken := k.callers[digestOf(token)]; taken {
			return errors.New("a token cannot be both an owner's and an administrator's")
		}
		k.callers[digestOf(token)] = Caller{Owner: owner, Administrator: administrator}
	}
	return nil
}
