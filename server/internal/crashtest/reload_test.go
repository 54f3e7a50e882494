package crashtest

import (
	"crypto/tls"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/tailopt/tailopt/client"
	"github.com/tailopt/tailopt/internal/testcert"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/server/internal/database/databasetest"
)

func TestSIGHUPReloadsWithoutDroppingACall(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	path := func(name string) string { return filepath.Join(dir, name) }
	// install puts the files of a new authority in place, and returns what its clients need.
	install := func(owners ...string) *tls.Config {
		authority := testcert.Authority(t)
		own := authority.Issue(t, "server")
		for name, source := range map[string]string{"cert": own.File, "key": own.KeyFile, "ca": authority.File} {
			content, err := os.ReadFile(source)
			must(t, err)
			must(t, os.WriteFile(path(name), content, 0o600))
		}
		writeTokens(t, path("tokens"), owners...)
		return &tls.Config{ServerName: "127.0.0.1", RootCAs: authority.Pool(), Certificates: []tls.Certificate{authority.Issue(t, "desk").TLS}}
	}
	old := install("ann", "bob")
	p := serve(t, "--tls-cert", path("cert"), "--tls-key", path("key"), "--tls-client-ca", path("ca"), "--tokens-file", path("tokens"))
	as := func(owner string, config *tls.Config) *client.Client {
		return p.dial(client.Config{TLS: config, Token: tokenOf(owner)})
	}
	want := func(what string, c *client.Client, code codes.Code) {
		t.Helper()
		if _, err := c.ServerInfo(t.Context()); status.Code(err) != code {
			t.Errorf("%s: %v, want %v", what, err, code)
		}
	}
	hangUp := func(logged string) {
		t.Helper()
		before := strings.Count(p.log(), logged)
		p.signal(syscall.SIGHUP)
		databasetest.Eventually(t, logged, func() bool { return strings.Count(p.log(), logged) > before })
	}

	ann, bob := as("ann", old), as("bob", old)
	want("before", bob, codes.OK)
	stop, begun, ended := make(chan struct{}), make(chan struct{}), make(chan *pb.FrontierResult, 1)
	scenarios := client.Matrix(market(t, 20_000, 12))
	go func() {
		frontier, _ := ann.Frontier(t.Context(), scenarios, leastCVaR(), endlessSweep, nil, client.StopOn(stop), client.OnPoint(func(point *pb.FrontierPoint) {
			if point.Index == 0 {
				close(begun)
			}
		}))
		ended <- frontier
	}()
	<-begun

	// Each bad file stands among good new ones, of which none may take effect.
	for name, logged := range map[string]string{"tokens": "--tokens-file: line 1", "key": "--tls-key", "ca": "--tls-client-ca"} {
		install("cy")
		must(t, os.WriteFile(path(name), []byte("damage"), 0o600))
		hangUp(logged)
		want("the old files, after a bad "+name, as("ann", old), codes.OK)
		want("a new token, after a bad "+name, as("cy", old), codes.Unauthenticated)
	}

	renewed := install("bob", "cy")
	hangUp(`"reloaded"`)
	want("a new token", as("cy", renewed), codes.OK)
	want("a token that stays", as("bob", renewed), codes.OK)
	want("a withdrawn token", as("ann", renewed), codes.Unauthenticated)
	want("the old authority, on a new connection", as("bob", old), codes.Unavailable)
	want("the old authority, on an open connection", bob, codes.Unauthenticated)

	close(stop)
	if frontier := <-ended; frontier.GetStoppedBy() != pb.StopReason_STOP_REASON_REQUESTED {
		t.Errorf("the call that was running was stopped by %v", frontier.GetStoppedBy())
	}
	if strings.Contains(p.log(), tokenOf("")) {
		t.Error("the log has a token")
	}
}
