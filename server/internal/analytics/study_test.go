package analytics_test

import (
	"math"
	"testing"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/tailopt/tailopt/client"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
)

// Two independent instruments of variances 1 and 4 are best held as 0.8 and 0.2.
func pair() client.Scenarios {
	return matrix("calm wild", []float64{1, 1, 1, 1, 0}, 6, 2, 6, -2, 4, 2, 4, -2, 50, 50)
}

func TestStudyConvergesOnTheKnownOptimum(t *testing.T) {
	c, _ := connect(t)
	for name, test := range map[string]struct {
		design   *pb.StudyStart
		unitRisk float64
	}{
		"normal expectile": {&pb.StudyStart{Level: new(0.9)}, 0.8615921124},
		"Student CVaR":     {&pb.StudyStart{Measure: pb.Measure_MEASURE_CVAR, Level: new(0.975), DegreesOfFreedom: new(4.0)}, 3.993557022712848},
	} {
		test.design.SampleSizes, test.design.Repetitions, test.design.Tolerance = []int64{10_000, 50}, 20, new(0.005)
		r := must(c.Study(t.Context(), pair(), test.design))
		near(t, name+" true risk", r.GetTrueRisk(), test.unitRisk*math.Sqrt(0.8), 1e-6)
		near(t, name+" true position", r.TruePositions[0].Value, 0.8, 1e-3)
		small, large := r.SampleSizes[0], r.SampleSizes[1]
		near(t, name+" bias of large samples", large.Bias.Mean, 0, 0.02)
		if small.Suboptimality.Median < 10*large.Suboptimality.Median || large.Suboptimality.Median <= 0 || small.Bias.Median <= 0 {
			t.Errorf("%s: 50 scenarios gave %v, and 10,000 gave %v", name, small, large)
		}
		if r.GetSufficientSampleSize() != 10_000 || r.StoppedBy != 0 {
			t.Errorf("%s: got %v", name, r)
		}
	}
}

func TestStudyDependsOnItsSeedAndNotOnOtherSizes(t *testing.T) {
	c, _ := connect(t)
	bias := func(seed uint64, sizes ...int64) *pb.Percentiles {
		r := must(c.Study(t.Context(), pair(), &pb.StudyStart{Seed: seed, SampleSizes: sizes, Repetitions: 3}))
		return r.SampleSizes[len(sizes)-1].Bias
	}
	if first := bias(1, 300); !proto.Equal(first, bias(1, 100, 300)) || proto.Equal(first, bias(2, 300)) || first.Min == first.Max {
		t.Errorf("seed 1 gave %v", first)
	}
}

func TestAStoppedStudyReturnsWhatItHas(t *testing.T) {
	c, _ := connect(t)
	endless := &pb.StudyStart{SampleSizes: []int64{20_000}, Repetitions: 100_000}
	stop, stopped := make(chan struct{}), false
	r := must(c.Study(t.Context(), pair(), endless, client.StopOn(stop), client.OnProgress(func(p *pb.Progress) {
		if p.Part >= 2 && p.PartCount == 100_000 && !stopped {
			stopped = true
			close(stop)
		}
	})))
	if r.StoppedBy != pb.StopReason_STOP_REASON_REQUESTED || r.SampleSizes[0].Repetitions < 2 || r.SufficientSampleSize != nil {
		t.Errorf("got %v", r)
	}
	endless.TimeLimit = durationpb.New(1)
	if r := must(c.Study(t.Context(), pair(), endless)); r.StoppedBy != pb.StopReason_STOP_REASON_TIME_LIMIT {
		t.Errorf("got %v", r)
	}
}

func TestStudyRefusesBadRequests(t *testing.T) {
	c, _ := connect(t)
	for _, bad := range []struct {
		field, words string
		scenarios    client.Scenarios
		design       *pb.StudyStart
	}{
		{"measure", "expectile or cvar", pair(), &pb.StudyStart{Measure: pb.Measure_MEASURE_VARIANCE}},
		{"level", "above 0.5", pair(), &pb.StudyStart{Level: new(0.5)}},
		{"degrees_of_freedom", "above 1", pair(), &pb.StudyStart{DegreesOfFreedom: new(1.0)}},
		{"sample_sizes[1]", "from 1", pair(), &pb.StudyStart{SampleSizes: []int64{10, 0}}},
		{"repetitions", "from 1", pair(), &pb.StudyStart{Repetitions: -1}},
		{"bounds", "fully invested", pair(), &pb.StudyStart{Bounds: &pb.Range{Max: new(0.4)}}},
		{"bounds", "no least risk", pair(), &pb.StudyStart{Bounds: &pb.Range{}, SampleSizes: []int64{1}}},
		{"scenarios", "two instruments", matrix("a", nil, 1, 2), nil},
		{"scenarios", "no risk", matrix("a cash", nil, 1, 0.1, 2, 0.1), nil},
		{"scenarios", "no risk", matrix("long short", nil, 1, -1, -3, 3, 2, -2), nil},
	} {
		_, err := c.Study(t.Context(), bad.scenarios, bad.design)
		refused(t, err, bad.field, bad.words)
	}
}
