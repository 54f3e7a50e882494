package main

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"strings"

	"github.com/spf13/pflag"

	"github.com/tailopt/tailopt/server"
)

// minTokenLength rules out tokens that can be guessed by trying.
const minTokenLength = 16

// securityFlags name files, never secrets: other users can read a command line.
type securityFlags struct {
	cert, key, clientCA, tokens, adminTokens string
	insecure                                 bool
}

func (f *securityFlags) register(flags *pflag.FlagSet) {
	flags.StringVar(&f.cert, "tls-cert", "", "serve TLS with the certificate chain in this PEM `FILE`")
	flags.StringVar(&f.key, "tls-key", "", "PEM `FILE` with its key")
	flags.StringVar(&f.clientCA, "tls-client-ca", "", "require client certificates from the authorities in this PEM `FILE`")
	flags.StringVar(&f.tokens, "tokens-file", "", "require a bearer token from this `FILE`, whose lines are OWNER TOKEN")
	flags.StringVar(&f.adminTokens, "admin-tokens-file", "", "a `FILE` like it, of tokens that may also list and cancel every owner's work")
	flags.BoolVar(&f.insecure, "insecure", false, "listen beyond loopback without both TLS and authentication")
}

func (f *securityFlags) apply(config *server.Config) (err error) {
	config.Insecure = f.insecure
	if config.TLS, err = f.tlsConfig(); err != nil {
		return err
	}
	if config.Tokens, err = readTokens(f.tokens); err != nil {
		return usagef("--tokens-file: %v", err)
	}
	if config.AdminTokens, err = readTokens(f.adminTokens); err != nil {
		return usagef("--admin-tokens-file: %v", err)
	}
	return nil
}

// reload reads the files again. If any is bad, the server keeps all that it had.
func (f *securityFlags) reload(service *server.Server, log *slog.Logger) {
	var config server.Config
	err := f.apply(&config)
	if err == nil {
		err = service.Reload(config)
	}
	if err != nil {
		log.Error("not reloaded; the old tokens and certificates stay in force", "cause", err.Error())
		return
	}
	log.Info("reloaded", "tls", config.TLS != nil, "tokens", len(config.Tokens), "admin_tokens", len(config.AdminTokens))
}

func (f *securityFlags) tlsConfig() (*tls.Config, error) {
	switch {
	case f.cert+f.key+f.clientCA == "":
		return nil, nil
	case f.cert == "" || f.key == "":
		return nil, usagef("TLS needs both --tls-cert and --tls-key")
	}
	certPEM, err := readSecret(f.cert)
	if err != nil {
		return nil, usagef("--tls-cert: %v", err)
	}
	keyPEM, err := readSecret(f.key)
	if err != nil {
		return nil, usagef("--tls-key: %v", err)
	}
	pair, err := tls.X509KeyPair(certPEM, keyPEM)
	if err != nil {
		return nil, usagef("--tls-cert and --tls-key: %v", err)
	}
	config := &tls.Config{MinVersion: tls.VersionTLS12, Certificates: []tls.Certificate{pair}}
	if f.clientCA != "" {
		config.ClientAuth = tls.RequireAndVerifyClientCert
		config.ClientCAs, err = readAuthorities("--tls-client-ca", f.clientCA)
	}
	return config, err
}

// readSecret leaves the path out of its error, in case it was given the secret
// itself in place of a file's name.
func readSecret(path string) ([]byte, error) {
	content, err := os.ReadFile(path)
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, fmt.Errorf("cannot read the file: %w", failure.Err)
	}
	return content, err
}

// readTokens maps each token to its owner. Its errors quote nothing from the file.
func readTokens(path string) (map[string]string, error) {
	if path == "" {
		return nil, nil
	}
	content, err := readSecret(path)
	if err != nil {
		return nil, err
	}
	tokens := map[string]string{}
	for i, line := range strings.Split(strings.TrimPrefix(string(content), "\ufeff"), "\n") {
		switch words := strings.Fields(line); {
		case len(words) == 0 || strings.HasPrefix(words[0], "#"):
		case len(words) != 2:
			return nil, fmt.Errorf("line %d is not an owner and a token, with a space between them", i+1)
		case len(words[1]) < minTokenLength:
			return nil, fmt.Errorf("line %d: the token is shorter than %d characters; `openssl rand -hex 32` makes a good one", i+1, minTokenLength)
		case tokens[words[1]] != "":
			return nil, fmt.Errorf("line %d repeats a token", i+1)
		default:
			tokens[words[1]] = words[0]
		}
	}
	if len(tokens) == 0 {
		return nil, errors.New("the file holds no token")
	}
	return tokens, nil
}

func readAuthorities(flag, path string) (*x509.CertPool, error) {
	pem, err := os.ReadFile(path)
	if err != nil {
		return nil, usagef("%s: %v", flag, err)
	}
	pool := x509.NewCertPool()
	if !pool.AppendCertsFromPEM(pem) {
		return nil, usagef("%s: %s holds no certificate in PEM form", flag, path)
	}
	return pool, nil
}
