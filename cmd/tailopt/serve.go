package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tailopt/tailopt/server"
)

type serveFlags struct {
	listen, metricsListen string
	drainTimeout          time.Duration
	exitWithStdin         bool
	sharedDescriptor      uint

	config    server.Config
	security  securityFlags
	telemetry telemetryFlags
	web       webFlags
}

func newServeCommand(a *app) *cobra.Command {
	f := &serveFlags{config: server.Config{Version: version}}
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Run the gRPC server",
		Long: `Serve runs the gRPC server until SIGTERM or Ctrl-C. It prints the address that
it listens on, and logs to standard error. SIGHUP reloads its tokens and
certificates.

Each flag is also an environment variable: --max-rows is TAILOPT_MAX_ROWS.`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := refuseClientFlags(a.connection.flags); err != nil {
				return err
			}
			if err := fromEnvironment(cmd.LocalFlags()); err != nil {
				return err
			}
			return a.serve(cmd.Context(), f)
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&f.listen, "listen", "127.0.0.1:50051", "`ADDR` to listen on: HOST:PORT, with port 0 for any, or unix:PATH")
	f.web.register(flags)
	registerStorage(flags, &f.config.Storage)
	f.security.register(flags)
	registerLimits(flags, &f.config.Limits)
	flags.StringVar(&f.metricsListen, "metrics-listen", "", "serve /metrics and /healthz over HTTP on `ADDR`")
	f.telemetry.register(flags)
	flags.DurationVar(&f.drainTimeout, "drain-timeout", 20*time.Second, "how long calls may go on after SIGTERM before they are stopped")
	flags.BoolVar(&f.exitWithStdin, "exit-with-stdin", false, "shut down when standard input closes, so as never to outlive a parent process")
	flags.UintVar(&f.sharedDescriptor, "shared-fd", 0, "let requests place scenarios in the file that this process inherits as descriptor `N`")
	cmd.SetHelpFunc(func(cmd *cobra.Command, args []string) {
		cmd.InheritedFlags().VisitAll(func(flag *pflag.Flag) { flag.Hidden = true })
		cmd.Parent().HelpFunc()(cmd, args)
	})
	return cmd
}

// refuseClientFlags keeps "serve --tls" from starting a server that only seems protected.
func refuseClientFlags(flags *pflag.FlagSet) (err error) {
	flags.VisitAll(func(flag *pflag.Flag) {
		if flag.Changed {
			err = usagef("--%s is a client's flag; serve takes --listen, --tls-cert, --tls-key, --tls-client-ca and --tokens-file", flag.Name)
		}
	})
	return err
}

func (a *app) serve(ctx context.Context, f *serveFlags) error {
	stop := a.stopOnInterrupt()
	// A log that nobody reads any more must not end the server before it has drained.
	signal.Ignore(syscall.SIGPIPE)
	hangUp := make(chan os.Signal, 1)
	signal.Notify(hangUp, syscall.SIGHUP)
	if err := f.chooseDataDir(); err != nil {
		return err
	}
	if err := f.security.apply(&f.config); err != nil {
		return err
	}
	if err := f.telemetry.apply(ctx, a, &f.config); err != nil {
		return err
	}
	if f.sharedDescriptor != 0 {
		f.config.SharedFile = os.NewFile(uintptr(f.sharedDescriptor), "the shared file")
		if info, err := f.config.SharedFile.Stat(); err != nil || !info.Mode().IsRegular() {
			return usagef("--shared-fd: descriptor %d is not an open file", f.sharedDescriptor)
		}
	}
	api, err := listen("--listen", f.listen, f.config)
	if err != nil {
		return err
	}
	defer api.Close()
	var metrics net.Listener
	if f.metricsListen != "" {
		if metrics, err = listen("--metrics-listen", f.metricsListen, f.config); err != nil {
			return err
		}
		defer metrics.Close()
	}
	page, err := f.web.listen(&f.config)
	if err != nil {
		return err
	}
	if page != nil {
		defer page.Close()
	}
	service, err := server.New(f.config)
	if err != nil {
		return err
	}

	failed := make(chan error, 3)
	if page != nil {
		go func() { failed <- service.ServeWeb(page) }()
	}
	go func() { failed <- service.Serve(api) }()
	fmt.Fprintln(a.stdout, "listening on", dialable(api.Addr()))
	if metrics != nil {
		go func() { failed <- service.ServeMetrics(metrics) }()
		fmt.Fprintln(a.stdout, "metrics on", dialable(metrics.Addr()))
	}
	if page != nil {
		fmt.Fprintln(a.stdout, "page on", pageAddress(page.Addr(), f.config))
	}
	log := f.config.Logger
	log.Info("serving", "address", dialable(api.Addr()), "version", version, "tls", f.config.TLS != nil, "tokens", len(f.config.Tokens))

	go func() {
		for range hangUp {
			f.security.reload(service, log)
		}
	}()

	orphaned := make(chan struct{})
	if f.exitWithStdin {
		go func() {
			_, _ = io.Copy(io.Discard, a.stdin) // an error ends the input too
			close(orphaned)
		}()
	}
	patience := f.drainTimeout
	select {
	case <-stop:
	case <-ctx.Done():
	case err = <-failed:
	case <-orphaned:
		patience = 0
	}
	log.Info("draining", "seconds", patience.Seconds())
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	service.Shutdown(ctx)
	log.Info("stopped")
	return err
}

// listen judges an address before it binds it, so that an unprotected port is
// never open, however briefly.
func listen(flag, address string, config server.Config) (net.Listener, error) {
	if path, ok := strings.CutPrefix(address, "unix:"); ok {
		return listenUnix(strings.TrimPrefix(path, "//"))
	}
	resolved, err := net.ResolveTCPAddr("tcp", address)
	if err != nil {
		return nil, usagef("%s: %v", flag, err)
	}
	if err := config.CheckAddress(resolved); err != nil {
		return nil, usagef("%s: %v; give --tls-cert and --tls-key with --tokens-file or --tls-client-ca, or else --insecure", flag, err)
	}
	return net.Listen("tcp", resolved.String())
}

// listenUnix replaces a socket that a killed server left behind, and nothing else.
func listenUnix(path string) (net.Listener, error) {
	if info, err := os.Lstat(path); err == nil && info.Mode().Type() == fs.ModeSocket {
		conn, err := net.Dial("unix", path)
		if err == nil {
			_ = conn.Close()
		} else if errors.Is(err, syscall.ECONNREFUSED) {
			_ = os.Remove(path) // if this fails, so does Listen
		}
	}
	return net.Listen("unix", path)
}

// dialable writes an address as gRPC's clients take it.
func dialable(address net.Addr) string {
	if address.Network() == "unix" {
		return "unix:" + address.String()
	}
	return address.String()
}
