package server_test

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/tailopt/tailopt/internal/testenv"
)

// TestSoakOfClients is half of make soak-server. A small crowd sets what a warm server holds, and after
// the large one it must come back to that.
func TestSoakOfClients(t *testing.T) {
	if os.Getenv("TAILOPT_SOAK_SERVER") == "" {
		t.Skip("make soak-server runs it")
	}
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Minute)
	defer cancel()
	s := startProcess(ctx, t, "--max-queue", "2000")
	crowd(ctx, t, s, 40)
	// The pools of connections to the database may still grow, and the runtime keeps its goroutines' records.
	gauges := []struct {
		series        string
		slack, before float64
	}{{series: "go_goroutines", slack: 5}, {series: "process_open_fds", slack: 8}, {series: "go_memstats_heap_alloc_bytes", slack: 16 << 20}}
	time.Sleep(time.Second)
	for k := range gauges {
		gauges[k].before = s.metric(t, gauges[k].series)
	}

	crowd(ctx, t, s, 2000)
	// Temporary sets wait for a sweep, and pooled buffers for two collections, which are minutes apart.
	settles := func(series string, most float64) {
		for {
			value := s.metric(t, series)
			if value >= 0 && value <= most {
				t.Logf("%s is %.0f", series, value)
				return
			}
			select {
			case <-time.After(time.Second):
			case <-ctx.Done():
				t.Fatalf("%s stays at %.0f, above %.0f", series, value, most)
			}
		}
	}
	settles("tailopt_stored_bytes", 0)
	for _, gauge := range gauges {
		t.Logf("%s was %.0f", gauge.series, gauge.before)
		settles(gauge.series, gauge.before+gauge.slack)
	}
}

// startProcess is startServer for the real command, with the tokens of desks.
func startProcess(ctx context.Context, t *testing.T, flags ...string) (s running) {
	var lines strings.Builder
	for token, owner := range desks() {
		fmt.Fprintln(&lines, owner, token)
	}
	tokens := filepath.Join(t.TempDir(), "tokens")
	if err := os.WriteFile(tokens, []byte(lines.String()), 0o600); err != nil {
		t.Fatal(err)
	}
	command := exec.CommandContext(ctx, testenv.Binary(t), append([]string{
		"serve", "--listen", "127.0.0.1:0", "--metrics-listen", "127.0.0.1:0", "--data-dir", t.TempDir(),
		"--tokens-file", tokens, "--log-level", "warn", "--exit-with-stdin",
	}, flags...)...)
	command.Stderr = t.Output()
	_, _ = command.StdinPipe() // a failure shows in Start
	stdout, _ := command.StdoutPipe()
	if err := command.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = command.Wait() })
	if _, err := fmt.Fscanf(stdout, "listening on %s\nmetrics on %s\n", &s.address, &s.metricsAddress); err != nil {
		t.Fatal(err)
	}
	return s
}
