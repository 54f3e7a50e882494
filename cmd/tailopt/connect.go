package main

import (
	"cmp"
	"context"
	"crypto/tls"
	"os"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/tailopt/tailopt/client"
	"github.com/tailopt/tailopt/server"
)

// connectionFlags say which server to use, and how to reach it.
type connectionFlags struct {
	flags *pflag.FlagSet

	server                        string
	tls, plainToken               bool
	caFile, clientCert, clientKey string
	token, tokenFile              string

	client *client.Client
	// sharedFile is for a server in this process to read scenarios from, in place.
	sharedFile *os.File
}

func (c *connectionFlags) register(parent *pflag.FlagSet) {
	c.flags = pflag.NewFlagSet("connection", pflag.ContinueOnError)
	c.flags.StringVar(&c.server, "server", "", "use the server at `ADDR`, not one in this process (or TAILOPT_SERVER, and so for those below)")
	c.flags.BoolVar(&c.tls, "tls", false, "reach the server by TLS, trusting the system's authorities")
	c.flags.StringVar(&c.caFile, "ca-file", "", "reach the server by TLS, trusting the authorities in this PEM `FILE`")
	c.flags.StringVar(&c.clientCert, "client-cert", "", "PEM `FILE` with a certificate for mutual TLS")
	c.flags.StringVar(&c.clientKey, "client-key", "", "PEM `FILE` with its key")
	c.flags.StringVar(&c.token, "token", "", "bearer `TOKEN`; other users can see it here, so prefer TAILOPT_TOKEN")
	c.flags.StringVar(&c.tokenFile, "token-file", "", "`FILE` that holds the bearer token")
	c.flags.BoolVar(&c.plainToken, "insecure-token", false, "let the token leave this machine without TLS")
	c.flags.SortFlags = false
	parent.AddFlagSet(c.flags)
}

// remote reports whether a server is named, by flag or in the environment.
func (a *app) remote() (bool, error) {
	c := &a.connection
	if err := fromEnvironment(c.flags); err != nil || c.server != "" {
		return err == nil, err
	}
	var err error
	c.flags.VisitAll(func(flag *pflag.Flag) {
		if flag.Changed && flag.Name != "server" {
			err = usagef("--%s needs --server", flag.Name)
		}
	})
	return false, err
}

// connect returns the client, which is closed at exit.
func (a *app) connect() (*client.Client, error) {
	c := &a.connection
	if c.client != nil {
		return c.client, nil
	}
	remote, err := a.remote()
	switch {
	case err != nil:
	case remote:
		c.client, err = c.dial()
	default:
		c.client, err = a.inProcess()
	}
	if err != nil {
		return nil, err
	}
	a.atExit(c.client.Close)
	return c.client, nil
}

func (a *app) inProcess() (*client.Client, error) {
	service, err := a.privateServer()
	if err != nil {
		return nil, err
	}
	conn, err := service.Connect()
	if err != nil {
		return nil, err
	}
	return client.New(conn), nil
}

// privateServer starts a server that lasts as long as the command.
func (a *app) privateServer() (*server.Server, error) {
	// Its only caller is trusted, and may be waiting on a slow pipe.
	const patience = 365 * 24 * time.Hour
	service, err := server.New(server.Config{
		Version: version, Limits: server.Limits{IdleTimeout: patience}, Web: server.Web{DrawReport: drawReport}, SharedFile: a.connection.sharedFile,
	})
	if err != nil {
		return nil, err
	}
	a.atExit(func() error {
		ctx, cancel := context.WithTimeout(context.Background(), quitGrace)
		defer cancel()
		service.Shutdown(ctx)
		return nil
	})
	return service, nil
}

func (c *connectionFlags) dial() (*client.Client, error) {
	config := client.Config{Token: c.token, Insecure: c.plainToken}
	if c.flags.Changed("token") && c.flags.Changed("token-file") {
		return nil, usagef("--token conflicts with --token-file")
	}
	if c.tokenFile != "" && !c.flags.Changed("token") {
		content, err := os.ReadFile(c.tokenFile)
		if err != nil {
			return nil, usagef("--token-file: %v", err)
		}
		if config.Token = strings.TrimSpace(strings.TrimPrefix(string(content), "\ufeff")); config.Token == "" {
			return nil, usagef("--token-file: %s is empty", c.tokenFile)
		}
	}
	var err error
	if config.TLS, err = c.tlsConfig(); err != nil {
		return nil, err
	}
	remote, err := client.Dial(c.server, config)
	if err != nil {
		return nil, usagef("%v", err)
	}
	return remote, nil
}

// tlsConfig returns nil for plain text.
func (c *connectionFlags) tlsConfig() (*tls.Config, error) {
	if !c.tls && c.caFile+c.clientCert+c.clientKey == "" {
		return nil, nil
	}
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if c.caFile != "" {
		var err error
		if config.RootCAs, err = readAuthorities("--ca-file", c.caFile); err != nil {
			return nil, err
		}
	}
	if c.clientCert+c.clientKey != "" {
		// One file may hold both.
		pair, err := tls.LoadX509KeyPair(cmp.Or(c.clientCert, c.clientKey), cmp.Or(c.clientKey, c.clientCert))
		if err != nil {
			return nil, usagef("--client-cert and --client-key: %v", err)
		}
		config.Certificates = []tls.Certificate{pair}
	}
	return config, nil
}

// lastingServer is connect for work that would be lost with a server in this process.
func (a *app) lastingServer(needer string) (*client.Client, error) {
	if remote, err := a.remote(); err != nil {
		return nil, err
	} else if !remote {
		return nil, usagef("%s needs a server that outlasts this command: start one with tailopt serve, and give its address in --server or TAILOPT_SERVER", needer)
	}
	return a.connect()
}
