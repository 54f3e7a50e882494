package server_test

import (
	"context"
	"io"
	"log/slog"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	"github.com/tailopt/tailopt/client"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/server"
)

func (r running) get(t testing.TB, path, token string) (code int, body string) {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, "http://"+r.metricsAddress+path, nil)
	if err != nil {
		t.Fatal(err)
	}
	request.Header.Set("Authorization", "Bearer "+token)
	response, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(request)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	if err != nil {
		t.Fatal(err)
	}
	return response.StatusCode, string(text)
}

// metric returns the value of a series, or -1.
func (r running) metric(t testing.TB, series string) float64 {
	t.Helper()
	_, body := r.get(t, "/metrics", aliceToken)
	for line := range strings.Lines(body) {
		if text, ok := strings.CutPrefix(line, series+" "); ok {
			value, _ := strconv.ParseFloat(strings.TrimSpace(text), 64)
			return value
		}
	}
	return -1
}

func (r running) awaitIdle(t testing.TB) {
	t.Helper()
	for _, series := range []string{"tailopt_calls_in_flight", "tailopt_solves_running", "tailopt_solves_queued", "tailopt_memory_reserved_bytes"} {
		waitUntil(t, series+" is zero", func() bool { return r.metric(t, series) == 0 })
	}
}

func TestMetricsCountCallsAndNeedAToken(t *testing.T) {
	s := startServer(t, server.Config{Tokens: map[string]string{aliceToken: "alice"}})
	for _, token := range []string{aliceToken, aliceToken, ""} {
		_, _ = s.client(t, client.Config{Token: token}).ServerInfo(t.Context())
	}
	for series, want := range map[string]float64{
		`tailopt_calls_total{code="OK",method="tailopt.v1.SolverService/GetServerInfo"}`: 2,
		"tailopt_unauthenticated_total": 1,
	} {
		if got := s.metric(t, series); got != want {
			t.Errorf("%s is %v, want %v", series, got, want)
		}
	}
	for path, want := range map[string]int{"/metrics": http.StatusUnauthorized, "/healthz": http.StatusOK} {
		if code, _ := s.get(t, path, "wrong"); code != want {
			t.Errorf("%s without the token: %d, want %d", path, code, want)
		}
	}
}

func TestMemoryIsTakenAsRowsArriveAndFreedWhenTheCallDrops(t *testing.T) {
	s := startServer(t, server.Config{Limits: server.Limits{MaxMemoryBytes: 1 << 40}})
	ctx, drop := context.WithCancel(t.Context())
	defer drop()
	openSolve(ctx, t, s.plain(t), startOf(announce(900_000_000, "A", "B"), leastCVaR(), nil), rowsAt(0, 1, 2, 3, 4))
	waitUntil(t, "only the two rows are counted", func() bool { return s.metric(t, "tailopt_memory_reserved_bytes") == 32 })
	if resident := s.metric(t, "process_resident_memory_bytes"); resident > 4<<30 {
		t.Errorf("a header that announces 14 GB left %v bytes resident", resident)
	}
	drop()
	s.awaitIdle(t)

	ctx, drop = context.WithCancel(t.Context())
	defer drop()
	_, err := s.client(t, client.Config{}).Frontier(ctx, client.Matrix(market(t, 20_000, 20, 1)), leastCVaR(), endlessSweep(), nil,
		client.OnPoint(func(*pb.FrontierPoint) { drop() }))
	if status.Code(err) != codes.Canceled {
		t.Errorf("got %v", err)
	}
	s.awaitIdle(t)
}

func TestEachCallHasARequestIDInItsHeadersAndTheLog(t *testing.T) {
	var log logBuffer
	stub := pb.NewSolverServiceClient(startServer(t, server.Config{Logger: slog.New(slog.NewJSONHandler(&log, nil))}).plain(t))
	for sent, kept := range map[string]bool{"run-42": true, "": false, `x" admin="true`: false} {
		var header metadata.MD
		if _, err := stub.GetServerInfo(metadata.AppendToOutgoingContext(t.Context(), "x-request-id", sent), &pb.GetServerInfoRequest{}, grpc.Header(&header)); err != nil {
			t.Fatal(err)
		}
		id := strings.Join(header.Get("x-request-id"), "")
		if id == "" || (id == sent) != kept || !strings.Contains(log.String(), `"request_id":"`+id+`"`) {
			t.Errorf("sent %q, got %q; log:\n%s", sent, id, log.String())
		}
	}
}

func TestServerInfoStatesTheLimitsInForce(t *testing.T) {
	s := startServer(t, server.Config{Version: "1.2.3", Limits: server.Limits{MaxRows: 7, MaxSolves: 3}})
	info, err := s.client(t, client.Config{}).ServerInfo(t.Context())
	if info.GetVersion() != "1.2.3" || info.Kernels == "" || info.Limits.MaxRows != 7 || info.Limits.MaxSolves != 3 || info.Limits.MaxColumns < 10_000 {
		t.Errorf("%v, %v", info, err)
	}
}

func TestShutdownDrainsInStages(t *testing.T) {
	s := startServer(t, server.Config{})
	conn, c := s.plain(t), s.client(t, client.Config{})
	health := func() healthpb.HealthCheckResponse_ServingStatus {
		response, _ := healthpb.NewHealthClient(conn).Check(t.Context(), &healthpb.HealthCheckRequest{Service: "tailopt.v1.SolverService"})
		return response.GetStatus()
	}
	if health() != healthpb.HealthCheckResponse_SERVING {
		t.Fatalf("health is %v", health())
	}
	start := startOf(announce(0, "A"), leastCVaR(), nil)
	finishing, stalled := openSolve(t.Context(), t, conn, start, rowsAt(0, 1)), openSolve(t.Context(), t, conn, start)
	var calls sync.WaitGroup
	defer calls.Wait()
	solving, m := make(chan struct{}), market(t, 20_000, 20, 1)
	begun := sync.OnceFunc(func() { close(solving) })
	calls.Go(func() {
		defer begun()
		frontier, err := c.Frontier(t.Context(), client.Matrix(m), leastCVaR(), endlessSweep(), nil, client.OnPoint(func(*pb.FrontierPoint) { begun() }))
		if frontier.GetStoppedBy() != pb.StopReason_STOP_REASON_SHUTDOWN || len(frontier.Points) == 0 {
			t.Errorf("the long call was stopped by %v: %v", frontier.GetStoppedBy(), err)
		}
	})
	<-solving
	waitUntil(t, "three calls are open", func() bool { return s.metric(t, "tailopt_calls_in_flight") == 3 })

	patience, runOut := context.WithCancel(t.Context())
	defer runOut()
	calls.Go(func() { s.Shutdown(patience) })
	waitUntil(t, "new calls are refused", func() bool {
		_, err := c.ServerInfo(t.Context())
		return errorInfo(err).GetReason() == "SHUTTING_DOWN"
	})
	if code, _ := s.get(t, "/healthz", ""); code != http.StatusServiceUnavailable || health() != healthpb.HealthCheckResponse_NOT_SERVING {
		t.Errorf("while draining, /healthz says %d and health says %v", code, health())
	}
	_ = finishing.CloseSend()
	if result, err := awaitResult(finishing); result.GetStatus() != pb.SolveStatus_SOLVE_STATUS_OPTIMAL {
		t.Errorf("a call in flight could not finish: %v", err)
	}
	runOut()
	if _, err := awaitResult(stalled); status.Code(err) != codes.Unavailable {
		t.Errorf("an unfinished upload: %v", err)
	}
}
