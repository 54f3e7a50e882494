package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/tailopt/tailopt/client"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/server"
)

// markets is how many simulated stock markets stand in for the paper's FTSE
// covariance, which is not published. The paper's figure is taken as one more
// draw of a market and of its 100 samples.
const markets = 8

// A suboptimality is a cell of Jakobsons (2016), Table 3 or 6, in per cent.
type suboptimality struct {
	freedom     float64
	instruments int
	median, p90 float64
}

var normalModel = math.Inf(1)

func aggregationTable3(ctx context.Context, r *report) error {
	r.heading("Aggregation paper, Table 3: suboptimality in per cent at level 0.99 with 1,000 scenarios")
	return compareSuboptimality(ctx, r, 0.99, 1000, []suboptimality{
		{normalModel, 3, 0.4, 1.1}, {normalModel, 10, 1.9, 3.2}, {normalModel, 25, 3.4, 4.6},
		{5, 3, 0.7, 2.9}, {5, 10, 3.3, 6.7}, {5, 25, 5.9, 9.4},
		{3, 3, 1.6, 4.9}, {3, 10, 6.4, 13.6}, {3, 25, 8.6, 14.1},
	})
}

func aggregationTable6(ctx context.Context, r *report) error {
	r.heading("Aggregation paper, Table 6: suboptimality in per cent at level 0.99 with 10,000 scenarios")
	if err := compareSuboptimality(ctx, r, 0.99, 10_000, []suboptimality{
		{normalModel, 10, 0.2, 0.4}, {normalModel, 25, 0.4, 0.6},
		{5, 10, 0.6, 1.1}, {5, 25, 1.0, 1.6},
		{3, 10, 1.3, 2.3}, {3, 25, 2.1, 3.4},
	}); err != nil {
		return err
	}
	r.heading("Aggregation paper, Table 6: suboptimality in per cent at level 0.999 with 100,000 scenarios")
	return compareSuboptimality(ctx, r, 0.999, 100_000, []suboptimality{{5, 10, 0.4, 0.6}, {3, 10, 1.1, 1.7}})
}

func compareSuboptimality(ctx context.Context, r *report, level float64, rows int64, cells []suboptimality) (err error) {
	service, err := server.New(server.Config{})
	if err != nil {
		return err
	}
	defer service.Shutdown(ctx)
	conn, err := service.Connect()
	if err != nil {
		return err
	}
	c := client.New(conn)
	defer func() { err = errors.Join(err, c.Close()) }()

	for _, cell := range cells {
		var medians, p90s []float64
		for seed := range uint64(markets) {
			history, err := marketHistory(cell.instruments, seed)
			if err != nil {
				return err
			}
			result, err := c.Study(ctx, client.Matrix(history), &pb.StudyStart{
				Level: &level, DegreesOfFreedom: &cell.freedom, SampleSizes: []int64{rows}, Repetitions: 100, Seed: seed,
			})
			if err != nil {
				return err
			}
			spread := result.SampleSizes[0].Suboptimality
			medians, p90s = append(medians, 100*spread.Median), append(p90s, 100*spread.P90)
		}
		// Three standard errors of a new draw about our mean, and the paper's rounding.
		compare := func(name string, theirs float64, ours []float64) {
			mean, deviation := stat.MeanStdDev(ours, nil)
			label := strings.Replace(fmt.Sprintf("ν = %v, d = %d, %s", cell.freedom, cell.instruments, name), "+Inf", "∞", 1)
			r.compare(label, theirs, mean, 3*deviation*math.Sqrt(1+1.0/markets)+0.05)
		}
		compare("median", cell.median, medians)
		compare("90th percentile", cell.p90, p90s)
	}
	return nil
}

// marketHistory returns about as many days as the paper's FTSE data had.
func marketHistory(instruments int, seed uint64) (*scenario.Matrix, error) {
	market, err := scenario.FactorModel{Instruments: instruments, Seed: seed}.Simulator()
	if err != nil {
		return nil, err
	}
	return market.Matrix(3000)
}
