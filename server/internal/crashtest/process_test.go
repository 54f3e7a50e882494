package crashtest

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/tailopt/tailopt/client"
	"github.com/tailopt/tailopt/internal/testenv"
	"github.com/tailopt/tailopt/server/internal/database/databasetest"
)

// process is a tailopt server that can be started again at the same address, on the same folder.
type process struct {
	*client.Client
	t                     testing.TB
	address, dir, logFile string
	// wrapper is a command that runs the server in its own place.
	wrapper, flags []string
	command        *exec.Cmd
	ended          chan struct{}
}

func newProcess(t testing.TB, flags ...string) *process {
	t.Helper()
	if testing.Short() {
		t.Skip("starts real servers")
	}
	p := &process{
		t: t, flags: flags, dir: t.TempDir(), logFile: filepath.Join(t.TempDir(), "log"),
		address: "unix:" + filepath.Join(socketDir(t), "s"),
	}
	var err error
	p.Client, err = client.Dial(p.address, client.Config{})
	must(t, err)
	t.Cleanup(func() {
		p.kill()
		_ = p.Close()
		if log := p.log(); t.Failed() {
			t.Logf("the end of the log of %s:\n%s", p.address, log[max(0, len(log)-4000):])
		}
	})
	return p
}

// socketDir has a path short enough for a socket. Unlike a port, nothing else takes it between restarts.
func socketDir(t testing.TB) string {
	dir, err := os.MkdirTemp("", "tailopt-")
	must(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	return dir
}

func serve(t testing.TB, flags ...string) *process {
	t.Helper()
	p := newProcess(t, flags...)
	p.start()
	return p
}

// launch starts the server without waiting for it.
func (p *process) launch() {
	p.t.Helper()
	log, err := os.OpenFile(p.logFile, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	must(p.t, err)
	defer log.Close()
	line := slices.Concat(p.wrapper, []string{testenv.Binary(p.t), "serve", "--listen", p.address, "--data-dir", p.dir, "--exit-with-stdin"}, p.flags)
	command, ended := exec.Command(line[0], line[1:]...), make(chan struct{})
	command.Stdout, command.Stderr = log, log
	_, err = command.StdinPipe()
	must(p.t, err)
	must(p.t, command.Start())
	go func() {
		_ = command.Wait()
		close(ended)
	}()
	p.command, p.ended = command, ended
}

func (p *process) start() {
	p.t.Helper()
	p.launch()
	p.awaitLog("listening on")
}

// dial returns another client of the server.
func (p *process) dial(config client.Config) *client.Client {
	p.t.Helper()
	c, err := client.Dial(p.address, config)
	must(p.t, err)
	p.t.Cleanup(func() { _ = c.Close() })
	return c
}

func (p *process) signal(signal syscall.Signal) { _ = p.command.Process.Signal(signal) }

func (p *process) kill() {
	if p.command != nil {
		p.signal(syscall.SIGKILL)
		<-p.ended
	}
}

// log returns what the latest start has written.
func (p *process) log() string {
	text, _ := os.ReadFile(p.logFile)
	return string(text)
}

func (p *process) awaitLog(text string) {
	p.t.Helper()
	databasetest.Eventually(p.t, fmt.Sprintf("%q in the log", text), func() bool { return strings.Contains(p.log(), text) })
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// patiently repeats a call for as long as the server is away.
func patiently[T any](ctx context.Context, call func() (T, error)) (T, error) {
	for {
		result, err := call()
		if status.Code(err) != codes.Unavailable || ctx.Err() != nil {
			return result, err
		}
		time.Sleep(20 * time.Millisecond)
	}
}

// bounded ends a test's calls if it goes wrong, instead of letting it hang.
func bounded(t testing.TB) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Minute)
	t.Cleanup(cancel)
	return ctx
}

// wantReason checks an error's reason, and that it tells nothing of the server's paths and addresses.
func wantReason(t testing.TB, err error, reason string) {
	t.Helper()
	for _, detail := range status.Convert(err).Details() {
		if info, ok := detail.(*errdetails.ErrorInfo); ok && info.Reason == reason && !strings.ContainsAny(err.Error(), `/\`) {
			return
		}
	}
	t.Errorf("got %v, want the reason %s", err, reason)
}
