package main

import (
	"context"
	"errors"
	"io"
	"os"
	"os/signal"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/tailopt/tailopt/cmd/tailopt/internal/terminal"
)

func main() {
	a := newApp(os.Stdin, os.Stdout, os.Stderr)
	ctx, cancel := context.WithCancel(context.Background())
	signals := make(chan os.Signal, 2)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	go a.onInterrupt(signals, cancel)
	os.Exit(int(a.run(ctx, os.Args[1:])))
}

// app is what all commands share.
type app struct {
	stdin          io.Reader
	stdout, stderr io.Writer
	status         *terminal.Status

	json, quiet bool
	connection  connectionFlags
	output      outputFlags

	// stop is closed by the first Ctrl-C, if stoppable is set.
	stop      chan struct{}
	stoppable atomic.Bool
	// cleanups run in reverse when the command has returned.
	cleanups []func() error
}

func newApp(stdin io.Reader, stdout, stderr io.Writer) *app {
	return &app{stdin: stdin, stdout: stdout, stderr: stderr, status: terminal.NewStatus(stderr), stop: make(chan struct{})}
}

func (a *app) run(ctx context.Context, args []string) exitStatus {
	root := newRootCommand(a)
	root.SetArgs(args)
	a.output.args, a.output.started = args, time.Now()
	err := root.ExecuteContext(ctx)
	a.status.Clear()
	for i := len(a.cleanups) - 1; i >= 0; i-- {
		if failure := a.cleanups[i](); err == nil {
			err = failure
		}
	}
	if _, reported := errors.AsType[exitStatus](err); err != nil && !reported && ctx.Err() != nil {
		err = context.Canceled
	}
	return a.exit(err)
}

// atExit has cleanup run when the command has returned.
func (a *app) atExit(cleanup func() error) { a.cleanups = append(a.cleanups, cleanup) }

// stopOnInterrupt returns a channel that the first Ctrl-C closes, so that the
// command can finish with what it has. Only the second then cancels its context.
func (a *app) stopOnInterrupt() <-chan struct{} {
	a.stoppable.Store(true)
	return a.stop
}

// quitGrace is how long a cancelled command has to clean up. One that waits on a
// pipe cannot return at all.
const quitGrace = time.Second

func (a *app) onInterrupt(signals <-chan os.Signal, cancel context.CancelFunc) {
	if received := <-signals; a.stoppable.Load() {
		if received == os.Interrupt {
			a.inform("Stopping. Press Ctrl-C again to quit at once.")
		}
		close(a.stop)
		<-signals
	}
	cancel()
	select {
	case <-signals:
	case <-time.After(quitGrace):
	}
	a.status.Clear()
	os.Exit(int(a.exit(context.Canceled)))
}
