package main

import (
	"bufio"
	"bytes"
	"context"
	"crypto/tls"
	"encoding/hex"
	"encoding/json"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	collectorpb "go.opentelemetry.io/proto/otlp/collector/trace/v1"
	tracepb "go.opentelemetry.io/proto/otlp/trace/v1"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	"github.com/tailopt/tailopt/client"
	"github.com/tailopt/tailopt/internal/testcert"
	"github.com/tailopt/tailopt/internal/testenv"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/scenario"
)

const serveToken = "a-token-long-enough-to-pass"

// serveProcess is a real tailopt serve, killed when its test ends.
type serveProcess struct {
	*exec.Cmd
	address string
	stdin   io.Closer
	log     bytes.Buffer
}

func serveCommand(t *testing.T, environment []string, args ...string) *exec.Cmd {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), testenv.Binary(t), append([]string{"serve"}, args...)...)
	cmd.Env = append([]string{"TAILOPT_LISTEN=127.0.0.1:0", "TAILOPT_DATA_DIR=" + t.TempDir()}, environment...)
	return cmd
}

func startServe(t *testing.T, environment []string, args ...string) *serveProcess {
	t.Helper()
	p := &serveProcess{Cmd: serveCommand(t, environment, args...)}
	p.Stderr = &p.log
	p.stdin, _ = p.StdinPipe() // a failure shows in Start
	stdout, _ := p.StdoutPipe()
	if err := p.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = p.Wait() })
	line, _ := bufio.NewReader(stdout).ReadString('\n')
	var ok bool
	if p.address, ok = strings.CutPrefix(strings.TrimSpace(line), "listening on "); !ok {
		t.Fatalf("printed %q, then %v: %s", line, p.Wait(), &p.log)
	}
	return p
}

func (p *serveProcess) dial(t *testing.T, config client.Config) *client.Client {
	t.Helper()
	c, err := client.Dial(p.address, config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = c.Close() })
	return c
}

func (p *serveProcess) terminate(t *testing.T) {
	t.Helper()
	_ = p.Process.Signal(syscall.SIGTERM) // Wait reports a process that had ended badly
	if err := p.Wait(); err != nil {
		t.Errorf("%v: %s", err, &p.log)
	}
}

func tokensFile(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "tokens")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestServeTakesFlagsBeforeVariables(t *testing.T) {
	p := startServe(t, []string{"TAILOPT_MAX_ROWS=5", "TAILOPT_MAX_MEMORY_BYTES=1.5GiB", "TAILOPT_IDLE_TIMEOUT=90s"}, "--max-rows", "7")
	info, err := p.dial(t, client.Config{}).ServerInfo(t.Context())
	if l := info.GetLimits(); l.GetMaxRows() != 7 || l.MaxMemoryBytes != 3<<29 || l.IdleTimeout.Seconds != 90 || info.Version != version {
		t.Errorf("%v, %v", info, err)
	}
}

func TestServeNeedsBothTheCertificateAndTheTokenAndLogsNeither(t *testing.T) {
	authority := testcert.Authority(t)
	own, caller := authority.Issue(t, "server"), authority.Issue(t, "gateway")
	p := startServe(t, nil, "--log-level", "debug", "--tls-cert", own.File, "--tls-key", own.KeyFile, "--tls-client-ca", authority.File,
		"--tokens-file", tokensFile(t, "\ufeff# desks\r\n\r\nrates  "+serveToken+"\r\n"))
	mutual := &tls.Config{RootCAs: authority.Pool(), Certificates: []tls.Certificate{caller.TLS}}
	for want, config := range map[codes.Code]client.Config{
		codes.OK:              {TLS: mutual, Token: serveToken},
		codes.Unauthenticated: {TLS: mutual, Token: serveToken + "x"},
		codes.Unavailable:     {TLS: &tls.Config{RootCAs: authority.Pool()}, Token: serveToken},
	} {
		if _, err := p.dial(t, config).ServerInfo(t.Context()); status.Code(err) != want {
			t.Errorf("got %v, want %v", err, want)
		}
	}
	p.terminate(t)
	log := p.log.String()
	if strings.Contains(log, serveToken) || strings.Contains(log, "PRIVATE KEY") || !strings.Contains(log, `"owner":"rates"`) {
		t.Errorf("log:\n%s", log)
	}
	for line := range strings.Lines(log) {
		if !json.Valid([]byte(line)) {
			t.Errorf("not JSON: %s", line)
		}
	}
}

func TestServeRefusesBadSettings(t *testing.T) {
	own := testcert.Authority(t).Issue(t, "server")
	tokens := func(text string) []string { return []string{"--tokens-file", tokensFile(t, text)} }
	for says, args := range map[string][]string{
		"--listen: 0.0.0.0:0 is beyond loopback": {"--listen", "0.0.0.0:0"},
		"--metrics-listen: :0 is beyond":         {"--metrics-listen", ":0"},
		"or else --insecure":                     {"--listen", ":0", "--tls-cert", own.File, "--tls-key", own.KeyFile},
		"missing port":                           {"--listen", "127.0.0.1"},
		"--tls is a client's flag":               {"--tls"},
		"--token is a client's flag":             {"--token", serveToken},
		"both --tls-cert and --tls-key":          {"--tls-client-ca", own.File},
		"no certificate in PEM form":             {"--tls-cert", own.File, "--tls-key", own.KeyFile, "--tls-client-ca", own.KeyFile},
		"cannot read the file":                   {"--tokens-file", serveToken},
		"holds no token":                         tokens("# nobody\n"),
		"line 1 is not an owner and a token":     tokens(serveToken),
		"line 1: the token is shorter":           tokens(serveToken + " rates"),
		"line 2 repeats a token":                 tokens("a " + serveToken + "\nb " + serveToken),
		"above zero":                             {"--max-solves", "0"},
		"such as 512MiB":                         {"--max-memory-bytes", "plenty"},
		"takes a URL":                            {"--otlp-endpoint", "http://user:" + serveToken + "@127.0.0.1:1"},
	} {
		// Should a refusal ever fail, the server ends at once with its empty input.
		cmd := serveCommand(t, nil, append(args, "--exit-with-stdin")...)
		output, _ := cmd.CombinedOutput()
		if cmd.ProcessState.ExitCode() != 2 || !bytes.Contains(output, []byte(says)) || bytes.Contains(output, []byte(serveToken)) {
			t.Errorf("want %q, got %v: %s", says, cmd.ProcessState, output)
		}
	}
}

func TestServeAnswersARunningCallAfterSIGTERM(t *testing.T) {
	p := startServe(t, nil, "--drain-timeout", "50ms")
	simulator, err := scenario.FactorModel{Instruments: 20}.Simulator()
	if err != nil {
		t.Fatal(err)
	}
	m, err := simulator.Matrix(20_000)
	if err != nil {
		t.Fatal(err)
	}
	problem := &pb.Problem{Risk: &pb.Risk{Measure: pb.Measure_MEASURE_CVAR, Level: 0.9}, Budget: &pb.Range{Min: new(1.0), Max: new(1.0)}, Bounds: &pb.Range{Min: new(0.0)}}
	frontier, err := p.dial(t, client.Config{}).Frontier(t.Context(), client.Matrix(m), problem, &pb.Sweep{Points: 10_000}, nil,
		client.OnPoint(func(point *pb.FrontierPoint) {
			if point.Index == 0 {
				_ = p.Process.Signal(syscall.SIGTERM)
			}
		}))
	if frontier.GetStoppedBy() != pb.StopReason_STOP_REASON_SHUTDOWN {
		t.Fatalf("stopped by %v: %v", frontier.GetStoppedBy(), err)
	}
	if err := p.Wait(); err != nil {
		t.Errorf("%v: %s", err, &p.log)
	}
}

func TestServeReusesAStaleSocketAndEndsWithItsInput(t *testing.T) {
	folder, err := os.MkdirTemp("", "socket") // a socket's path must be short
	if err != nil {
		t.Fatal(err)
	}
	defer os.RemoveAll(folder)
	args := []string{"--listen", "unix:" + filepath.Join(folder, "s"), "--exit-with-stdin"}
	killed := startServe(t, nil, args...)
	_ = killed.Process.Kill()
	_ = killed.Wait()

	p := startServe(t, nil, args...)
	if output, err := serveCommand(t, nil, args...).CombinedOutput(); err == nil {
		t.Errorf("a second server took a socket in use: %s", output)
	}
	if _, err := p.dial(t, client.Config{}).ServerInfo(t.Context()); err != nil {
		t.Error(err)
	}
	_ = p.stdin.Close()
	if err := p.Wait(); err != nil {
		t.Errorf("%v: %s", err, &p.log)
	}
	if left, _ := os.ReadDir(folder); len(left) > 0 {
		t.Errorf("left %v behind", left)
	}
}

type traceCollector struct {
	collectorpb.UnimplementedTraceServiceServer
	spans chan *tracepb.Span
}

func (c traceCollector) Export(_ context.Context, request *collectorpb.ExportTraceServiceRequest) (*collectorpb.ExportTraceServiceResponse, error) {
	for _, resource := range request.ResourceSpans {
		for _, scope := range resource.ScopeSpans {
			for _, span := range scope.Spans {
				c.spans <- span
			}
		}
	}
	return &collectorpb.ExportTraceServiceResponse{}, nil
}

func TestServeSendsTracesOnlyWhenAsked(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	collector, endpoint := traceCollector{spans: make(chan *tracepb.Span, 100)}, "http://"+listener.Addr().String()
	collecting := grpc.NewServer()
	collectorpb.RegisterTraceServiceServer(collecting, collector)
	go func() { _ = collecting.Serve(listener) }()
	defer collecting.Stop()

	const traceID = "0123456789abcdef0123456789abcdef"
	ctx := metadata.AppendToOutgoingContext(t.Context(), "traceparent", "00-"+traceID+"-0123456789abcdef-01")
	for _, args := range [][]string{nil, {"--otlp-endpoint", endpoint}} {
		// The variable would lead an exporter that was on by default to the test's collector.
		p := startServe(t, []string{"OTEL_EXPORTER_OTLP_ENDPOINT=" + endpoint}, args...)
		if _, err := p.dial(t, client.Config{}).ServerInfo(ctx); err != nil {
			t.Fatal(err)
		}
		p.terminate(t)
		var got, want []string
		for len(collector.spans) > 0 {
			span := <-collector.spans
			got = append(got, hex.EncodeToString(span.TraceId), span.Name)
		}
		if args != nil {
			want = []string{traceID, "tailopt.v1.SolverService/GetServerInfo"}
		}
		if !slices.Equal(got, want) || strings.Contains(p.log.String(), traceID) != (args != nil) {
			t.Errorf("with %v: spans %v, want %v; log:\n%s", args, got, want, &p.log)
		}
	}
}
