// Upload times the Go, Python and Java clients as they send one matrix to a real server, and measures the
// memory that they need beyond it. Run it with make bench-upload, on Linux.
//
// The clients take turns, round after round. An upload's time is that of a solve that is stopped at once,
// less the server's solve_seconds. Memory is the rise of the peak resident size since the program made
// its array, in three parts: to connect and solve two rows, which loads the client's code; in the first
// upload; and in all the later ones together, when a runtime may let garbage gather.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"

	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/tailopt/tailopt/client"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/scenario"
)

const columns = 101

// others are the programs that answer each line of input with the seconds of one upload.
var others = []struct {
	name    string
	command []string
}{
	{"Python, array by rows", []string{"python", "benchmarks/upload/upload.py", "rows"}},
	{"Python, pandas frame", []string{"python", "benchmarks/upload/upload.py", "frame"}},
	{"Java, double[][]", slices.Concat(thriftyJava, []string{"Upload", "arrays"})},
	{"Java, DoubleBuffer", slices.Concat(thriftyJava, []string{"Upload", "buffer"})},
	{"Java, DoubleBuffer, default JVM", []string{"java", "Upload", "buffer"}},
}

// thriftyJava collects its garbage early, so that its resident size is what the client needs. The
// default collector grows the heap instead, for as long as the machine has room.
var thriftyJava = []string{"java", "-XX:+UseSerialGC", "-Xmn8m"}

func main() {
	rows := flag.Int("rows", 1_000_000, "scenarios to upload")
	rounds := flag.Int("rounds", 7, "uploads by each client")
	flag.Parse()
	if err := run(*rows, max(*rounds, 1)); err != nil {
		log.Fatal(err)
	}
}

func run(rows, rounds int) error {
	server, line, err := start("bin/tailopt", "serve", "--listen=127.0.0.1:0", "--exit-with-stdin", "--log-level=warn")
	if err != nil {
		return err
	}
	defer server.stop()
	address := strings.TrimPrefix(line, "listening on ")

	upload, err := fromGo(address, rows)
	if err != nil {
		return err
	}
	uploads := []func() (float64, error){upload}
	var children []*child
	for _, other := range others {
		program, _, err := start(append(other.command, address, strconv.Itoa(rows), strconv.Itoa(columns))...)
		if err != nil {
			return err
		}
		defer program.stop()
		if err := program.resetPeak(); err != nil {
			return err
		}
		if _, err := program.upload(); err != nil { // the two rows
			return err
		}
		children, uploads = append(children, program), append(uploads, program.upload)
	}

	seconds := make([][]float64, len(uploads))
	for range rounds {
		for i, upload := range uploads {
			took, err := upload()
			if err != nil {
				return err
			}
			seconds[i] = append(seconds[i], took)
		}
	}

	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "%d × %d\tfirst, s\tmedian, s\t× Go\tstart-up, MB\tfirst, MB\tlater, MB\n", rows, columns)
	fmt.Fprintf(table, "Go\t%.3f\t%.3f\t1.00\t\t\t\n", seconds[0][0], median(seconds[0]))
	for i, program := range children {
		own, peaks := seconds[i+1], program.peaks
		fmt.Fprintf(table, "%s\t%.3f\t%.3f\t%.2f\t", others[i].name, own[0], median(own), median(own)/median(seconds[0]))
		fmt.Fprintf(table, "%.0f\t%.0f\t%.0f\n", peaks[1]-peaks[0], peaks[2]-peaks[1], peaks[len(peaks)-1]-peaks[2])
	}
	return table.Flush()
}

func fromGo(address string, rows int) (func() (float64, error), error) {
	simulator, err := scenario.FactorModel{Instruments: columns}.Simulator()
	if err != nil {
		return nil, err
	}
	matrix, err := simulator.Matrix(rows)
	if err != nil {
		return nil, err
	}
	c, err := client.Dial(address, client.Config{})
	if err != nil {
		return nil, err
	}
	problem := &pb.Problem{Risk: &pb.Risk{Measure: pb.Measure_MEASURE_CVAR, Level: 0.99}, Fixed: map[string]float64{"x0": 1}}
	options := &pb.SolveOptions{TimeLimit: durationpb.New(time.Microsecond)}
	return func() (float64, error) {
		began := time.Now()
		result, err := c.Solve(context.Background(), client.Matrix(matrix), problem, options)
		if err == nil && result.GetRowCount() != int64(rows) {
			err = errors.New("the server did not get every row")
		}
		return time.Since(began).Seconds() - result.GetSolveSeconds(), err
	}, nil
}

func median(values []float64) float64 {
	return slices.Sorted(slices.Values(values))[len(values)/2]
}
