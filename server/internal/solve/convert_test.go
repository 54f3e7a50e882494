package solve

import (
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/solver"
)

// full parses a message, and fails unless it sets every field but those named.
// So a field that is added to the API cannot go unconverted.
func full[M proto.Message](t *testing.T, message M, text string, except ...protoreflect.Name) M {
	t.Helper()
	if err := prototext.Unmarshal([]byte(text), message); err != nil {
		t.Fatal(err)
	}
	fields := message.ProtoReflect().Descriptor().Fields()
	for i := range fields.Len() {
		if field := fields.Get(i); !message.ProtoReflect().Has(field) && !slices.Contains(except, field.Name()) {
			t.Errorf("the test does not set %s", field.FullName())
		}
	}
	return message
}

func one(name string, value float64) map[string]float64 { return map[string]float64{name: value} }

func TestEveryFieldOfAProblemReachesTheSolver(t *testing.T) {
	got, err := Problem(full(t, &pb.Problem{}, `
		objective: OBJECTIVE_MAX_RATIO
		risk {measure: MEASURE_MIXED_CVAR level: 1 levels: [2] weights: [3] deviation: true benchmark {key: "a" value: 4}
			target: 30 path_length: 31 rows {first: 32 count: 33} instruments: "y"}
		risk_budgets {key: "z" value: 34}
		risk_aversion: 5 risk_free: 6 fixed {key: "b" value: 7} budget {min: 0} bounds {max: 8}
		position_bounds {key: "c" value {min: 9 max: 10}}
		linear {name: "d" terms {key: "e" value: 11} min: 12 max: 13}
		min_return: 0 expected_returns {key: "f" value: 14}
		risk_limits {name: "g" risk {measure: MEASURE_WORST_CASE} max: 0}
		max_gross: 15 current {key: "h" value: 16} max_turnover: 17 cost_rate: 18 cost_rates {key: "i" value: 19}
		max_positions: 0 min_position: 20 lot_sizes {key: "j" value: 21} min_positions {key: "p" value: 31}
		position_counts {name: "q" instruments: "r" max: 0} max_trades: 0 min_trade: 32`))
	want := solver.Problem{
		Objective: solver.MaxRatio,
		Risk: solver.Risk{Measure: solver.MixedCVaR, Level: 1, Levels: []float64{2}, Weights: []float64{3}, Deviation: true, Benchmark: one("a", 4),
			Target: 30, PathLength: 31, Rows: solver.Rows{First: 32, Count: 33}, Instruments: []string{"y"}},
		RiskBudgets:  one("z", 34),
		RiskAversion: 5, RiskFree: 6, Fixed: one("b", 7), Budget: solver.Range{Min: new(0.0)}, Bounds: solver.Range{Max: new(8.0)},
		PositionBounds: map[string]solver.Range{"c": {Min: new(9.0), Max: new(10.0)}},
		Linear:         []solver.LinearLimit{{Name: "d", Terms: one("e", 11), Range: solver.Range{Min: new(12.0), Max: new(13.0)}}},
		MinReturn:      new(0.0), ExpectedReturns: one("f", 14),
		RiskLimits: []solver.RiskLimit{{Name: "g", Risk: solver.Risk{Measure: solver.WorstCase}}},
		MaxGross:   new(15.0), Current: one("h", 16), MaxTurnover: new(17.0), CostRate: 18, CostRates: one("i", 19),
		MaxPositions: new(0), MinPosition: 20, LotSizes: one("j", 21), MinPositions: one("p", 31),
		PositionCounts: []solver.PositionCount{{Name: "q", Instruments: []string{"r"}}}, MaxTrades: new(0), MinTrade: 32,
	}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v, %v\nwant %+v", got, err, want)
	}
}

func TestEveryOptionReachesTheSolver(t *testing.T) {
	got := Options(full(t, &pb.SolveOptions{}, `
		method: METHOD_DUAL engine: ENGINE_BARRIER relative_gap: 0 absolute_gap: 1 time_limit {seconds: 2} iteration_limit: 3
		warm_start {key: "a" value: 4} include_envelopes: true`, "include_progress_positions", "include_loss_histogram"))
	want := solver.Options{
		Method: solver.Dual, Engine: solver.Barrier, RelativeGap: new(0.0), AbsoluteGap: new(1.0),
		TimeLimit: 2 * time.Second, IterationLimit: 3, WarmStart: one("a", 4), Envelope: true,
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

func TestEveryChoiceInTheAPIHasItsOwnMeaning(t *testing.T) {
	distinct := func(table any) int {
		values := map[int64]bool{}
		for _, value := range reflect.ValueOf(table).Seq2() {
			values[value.Int()] = true
		}
		return len(values)
	}
	// An unspecified objective is another name for the first; an unspecified measure is none.
	for name, counts := range map[string][2]int{
		"objectives": {distinct(objectives), len(pb.Objective_name) - 1},
		"measures":   {len(solver.Measures()), len(pb.Measure_name) - 1},
		"methods":    {distinct(methods), len(pb.Method_name)},
		"engines":    {distinct(engines), len(pb.Engine_name)},
		"statuses":   {distinct(statuses), len(pb.SolveStatus_name) - 1},
	} {
		if counts[0] != counts[1] {
			t.Errorf("%d of the %d %s are converted", counts[0], counts[1], name)
		}
	}
}

func TestEveryFieldOfAResultReachesTheCaller(t *testing.T) {
	got := result(t.Context(), &solver.Result{
		Status: solver.Feasible, StoppedBy: solver.IterationLimit, Message: "a", Warnings: []string{"b"},
		Objective: new(1.0), LowerBound: 0, UpperBound: 2, Risk: new(3.0), RiskBefore: new(4.0), Return: 5, Cost: 6,
		Positions: []solver.Position{{Name: "c", Value: 7, RiskContribution: 8, Fixed: true}},
		Limits:    []solver.LimitReport{{Name: "d", Value: 9, Range: solver.Range{Min: new(10.0), Max: new(11.0)}, Slack: 12, ShadowPrice: new(13.0)}},
		Tail:      []solver.TailScenario{{Row: 14, Loss: 15, Weight: 16}},
		Envelopes: []solver.Envelope{{Limit: "e", Weights: []float64{1}}},
		Conflict:  []string{"f"}, Remedies: []solver.Remedy{{Limit: "g", Move: 17, Reachable: new(18.0), Sufficient: true}},
		Direction: []solver.Position{{Name: "h", Value: 19}},
		Method:    solver.Aggregation, Engine: solver.Simplex, Iterations: 20, Handovers: 21, PartitionSize: 22, Nodes: 23,
	})
	want := full(t, &pb.SolveResult{}, `
		status: SOLVE_STATUS_FEASIBLE stopped_by: STOP_REASON_ITERATION_LIMIT message: "a" warnings: "b"
		objective: 1 lower_bound: 0 upper_bound: 2 risk: 3 risk_before: 4 expected_return: 5 cost: 6
		positions {name: "c" value: 7 risk_contribution: 8 fixed: true}
		limits {name: "d" value: 9 min: 10 max: 11 slack: 12 shadow_price: 13}
		tail {row: 14 loss: 15 weight: 16} envelopes {limit: "e"}
		conflict: "f" remedies {limit: "g" move: 17 reachable: 18 sufficient: true} direction {name: "h" value: 19}
		method: METHOD_AGGREGATION engine: ENGINE_SIMPLEX iterations: 20 handovers: 21 partition_size: 22 nodes: 23`,
		"loss_histogram", "solve_seconds", "row_count")
	if !proto.Equal(got, want) {
		t.Errorf("got  %v\nwant %v", got, want)
	}
}

func TestTheAPINumbersItsMeasuresAsTheSolverDoes(t *testing.T) {
	for _, measure := range solver.Measures() {
		if got, want := pb.Measure(measure).String(), "MEASURE_"+strings.ToUpper(measure.Traits().Key); got != want {
			t.Errorf("measure %d is %s, want %s", measure, got, want)
		}
	}
}

func TestTheHistogramShowsTheLossThatTheRiskMeasures(t *testing.T) {
	m, err := scenario.New([]string{"book", "hedge"}, []float64{0, 0, -1, 1, -3, 3, -4, 4, -1000, 0}, []float64{4, 2, 1, 1, 0})
	if err != nil {
		t.Fatal(err)
	}
	// Against the benchmark, one unit of the book is held, and the hedge cancels it.
	problem := solver.Problem{
		Fixed:      one("book", 3),
		RiskLimits: []solver.RiskLimit{{Risk: solver.Risk{Measure: solver.CVaR, Level: 0.8, Benchmark: one("book", 2)}}},
	}
	h := histogram(m, problem, &solver.Result{Cost: 0.25, Positions: []solver.Position{{Name: "book", Value: 3}, {Name: "hedge", Value: 1}}})
	before := &pb.LossDistribution{
		Edges: []float64{0, 0.8, 1.6, 2.4, 3.2, 4}, Probabilities: []float64{0.5, 0.25, 0, 0.125, 0.125}, Mean: 1.125, TailThreshold: new(3.0),
	}
	after := &pb.LossDistribution{Edges: []float64{0.25, 0.25}, Probabilities: []float64{1}, Mean: 0.25, TailThreshold: new(0.25)}
	if !proto.Equal(h, &pb.LossHistogram{Before: before, After: after}) {
		t.Errorf("got %v", h)
	}
}

func TestUnknownBoundsAreAbsent(t *testing.T) {
	event := Progress(solver.Progress{LowerBound: math.Inf(-1), UpperBound: 0, Positions: []float64{1}}, nil)
	if event.LowerBound != nil || event.UpperBound == nil || event.Positions != nil {
		t.Errorf("got %v", event)
	}
}
