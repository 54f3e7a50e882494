//go:build linux

package crashtest

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/tailopt/tailopt/client"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
)

// BenchmarkSolveFromDisk solves a stored set twice the size of the server's memory budget: first on
// a new server with nothing of the file cached, and then again. It reports the times as multiples of
// one plain read of the file from disk, and the most memory that the server held apart from the
// file's pages, which the kernel may take back at any time.
func BenchmarkSolveFromDisk(b *testing.B) {
	const rows, columns = 2_000_000, 101
	const budget = 8 * rows * columns / 2
	p, ctx := serve(b, "--max-memory-bytes", fmt.Sprint(budget)), b.Context()
	set, err := p.SimulateSet(ctx, &pb.Simulation{RowCount: rows, Seed: 1, Model: &pb.Simulation_FactorModel{
		FactorModel: &pb.FactorModel{InstrumentCount: columns, DegreesOfFreedom: 5},
	}}, client.SetOptions{})
	must(b, err)
	path, problem := filepath.Join(p.dir, "sets", set.Id+".set"), leastCVaR()
	problem.Risk = &pb.Risk{Measure: pb.Measure_MEASURE_EXPECTILE, Level: 0.99}
	solve := func() time.Duration {
		began := time.Now()
		if result, err := p.Solve(ctx, client.Stored(set.Id), problem, nil); result.GetStatus() != pb.SolveStatus_SOLVE_STATUS_OPTIMAL {
			b.Fatal(result.GetStatus(), err)
		}
		return time.Since(began)
	}

	var read, cold, warm time.Duration
	var peak float64
	for b.Loop() {
		p.kill()
		uncache(b, path)
		read += readAll(b, path)
		uncache(b, path)
		p.start()
		_, err := patiently(ctx, func() (*pb.ScenarioSet, error) { return p.GetSet(ctx, set.Id) })
		must(b, err)
		stop := p.trackMemory(&peak)
		cold += solve()
		warm += solve()
		stop()
	}
	if peak == 0 || peak > budget {
		b.Errorf("the server held %v bytes, with a budget of %d", peak, budget)
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(cold.Seconds()/float64(b.N), "cold-s")
	b.ReportMetric(warm.Seconds()/float64(b.N), "warm-s")
	b.ReportMetric(cold.Seconds()/read.Seconds(), "cold-of-read")
	b.ReportMetric(warm.Seconds()/read.Seconds(), "warm-of-read")
	b.ReportMetric(float64(set.SizeBytes)/budget, "set-of-budget")
	b.ReportMetric(peak/budget, "peak-of-budget")
}

func uncache(b *testing.B, path string) {
	file, err := os.Open(path)
	must(b, err)
	must(b, errors.Join(unix.Fadvise(int(file.Fd()), 0, 0, unix.FADV_DONTNEED), file.Close()))
}

func readAll(b *testing.B, path string) time.Duration {
	began, buffer := time.Now(), make([]byte, 4<<20)
	file, err := os.Open(path)
	must(b, err)
	defer file.Close()
	for err == nil {
		_, err = file.Read(buffer)
	}
	if !errors.Is(err, io.EOF) {
		b.Fatal(err)
	}
	return time.Since(began)
}

// trackMemory raises peak to the server's anonymous memory, in bytes, until stop is called.
func (p *process) trackMemory(peak *float64) (stop func()) {
	done := make(chan struct{})
	var tracker sync.WaitGroup
	tracker.Go(func() {
		for {
			report, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.command.Process.Pid))
			_, rest, _ := strings.Cut(string(report), "RssAnon:")
			var kibibytes float64
			if _, err := fmt.Sscan(rest, &kibibytes); err == nil {
				*peak = max(*peak, 1024*kibibytes)
			}
			select {
			case <-done:
				return
			case <-time.After(5 * time.Millisecond):
			}
		}
	})
	return func() { close(done); tracker.Wait() }
}
