package table

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/tailopt/tailopt/scenario"
)

const (
	benchmarkRows    = 200_000
	benchmarkColumns = 100
	benchmarkRounds  = 3
)

// timePandas prints the least time of some rounds, and the sum of the magnitudes.
const timePandas = `
import sys, time, pandas
best = float("inf")
for _ in range(int(sys.argv[2])):
    start = time.perf_counter()
    frame = pandas.read_csv(sys.argv[1], index_col=0)
    best = min(best, time.perf_counter() - start)
print(best, abs(frame.to_numpy()).sum())
`

// BenchmarkReadCSV reads dated returns into memory beside pandas.read_csv, from
// the same cached file, and then streams ten times as many. PYTHON names an
// interpreter that has pandas. Each time is the least of three rounds.
func BenchmarkReadCSV(b *testing.B) {
	for _, digits := range []int{6, 17} {
		b.Run(fmt.Sprintf("digits=%d", digits), func(b *testing.B) {
			small, large := writeReturns(b, benchmarkRows, digits), writeReturns(b, 10*benchmarkRows, digits)
			for b.Loop() {
				output, err := exec.Command(cmp.Or(os.Getenv("PYTHON"), "python3"), "-c", timePandas, small, strconv.Itoa(benchmarkRounds)).CombinedOutput()
				var theirs, theirSum float64
				if _, scanErr := fmt.Sscan(string(output), &theirs, &theirSum); err != nil || scanErr != nil {
					b.Fatalf("pandas: %v\n%s", err, output)
				}
				ours, sum := timeReading(small, true)
				if math.Abs(sum-theirSum) > 1e-9*sum {
					b.Fatalf("the magnitudes sum to %v here and to %v in pandas", sum, theirSum)
				}
				once, _ := timeReading(small, false)
				tenfold, _ := timeReading(large, false)
				b.ReportMetric(0, "ns/op")
				b.ReportMetric(ours, "s")
				b.ReportMetric(theirs, "pandas-s")
				b.ReportMetric(theirs/ours, "pandas/ours")
				b.ReportMetric(tenfold/once, "time-at-10x")
			}
		})
	}
}

func writeReturns(b *testing.B, rows, digits int) string {
	random := rand.New(rand.NewPCG(1, 1))
	// The rows repeat, but only after more than any cache or branch predictor holds.
	bodies := make([][]byte, 20_000)
	for i := range bodies {
		for range benchmarkColumns {
			bodies[i] = strconv.AppendFloat(append(bodies[i], ','), random.NormFloat64()/50, 'g', digits, 64)
		}
	}
	file := must(os.Create(filepath.Join(b.TempDir(), "returns.csv")))
	w := bufio.NewWriter(file)
	names := []string{"Date"}
	for j := range benchmarkColumns {
		names = append(names, defaultName(j))
	}
	must(fmt.Fprintln(w, strings.Join(names, ",")))
	for i := range rows {
		must(fmt.Fprintf(w, "%s%s\n", stamp(i), bodies[i%len(bodies)]))
	}
	must(0, errors.Join(w.Flush(), file.Sync(), file.Close()))
	return file.Name()
}

func timeReading(path string, keep bool) (seconds, sum float64) {
	seconds = math.Inf(1)
	for range benchmarkRounds {
		start := time.Now()
		r := must(Open(path, Options{SuspectPrices: true}))
		var blocks []scenario.Block
		for block, err := r.Next(); !errors.Is(err, io.EOF); block, err = r.Next() {
			if must(0, err); keep {
				blocks = append(blocks, block)
			}
		}
		must(0, r.Close())
		seconds, sum = min(seconds, time.Since(start).Seconds()), 0
		for _, block := range blocks {
			for _, value := range block.Values {
				sum += math.Abs(value)
			}
		}
	}
	return seconds, sum
}
