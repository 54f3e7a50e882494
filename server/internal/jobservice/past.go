package jobservice

import (
	"time"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/durationpb"

	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/server/internal/limit"
)

// past is what the earlier attempts at a job achieved. For the first it is empty.
type past struct {
	// best is the checkpoint: the part that was under way, its bounds and its best positions.
	best *pb.Progress
	// points counts a frontier's points in the log, of which these are the first and the latest.
	points        int32
	first, latest *pb.FrontierPoint
	// skipped counts the parts that remainder left out of the work.
	skipped int32
}

func (p *past) notePoint(point *pb.FrontierPoint) {
	if p.points++; p.first == nil {
		p.first = point
	}
	p.latest = point
}

func (p *past) elapsed() time.Duration {
	return time.Duration(p.best.ElapsedSeconds * float64(time.Second))
}

// timeLeft returns what remains of a time limit, if there is one.
func (p *past) timeLeft(whole *durationpb.Duration) *durationpb.Duration {
	if whole.AsDuration() <= 0 {
		return whole
	}
	return durationpb.New(limit.TimeLeft(whole.AsDuration(), p.elapsed()))
}

// remainder returns the work that is left. Regressions and studies skip their finished parts
// themselves, so only their time is cut.
func (p *past) remainder(whole *pb.JobSpec) *pb.JobSpec {
	spec := proto.CloneOf(whole)
	if start := spec.GetSolve(); start != nil {
		start.Options = p.options(start.Options, true)
	}
	if start := spec.GetFrontier(); start != nil {
		start.Sweep = p.sweep(start.Sweep)
		start.Options = p.options(start.Options, p.skipped == p.points)
	}
	if options := spec.GetRegress().GetOptions(); options != nil {
		options.TimeLimit = p.timeLeft(options.TimeLimit)
	}
	if start := spec.GetStudy(); start != nil {
		start.TimeLimit = p.timeLeft(start.TimeLimit)
	}
	return spec
}

func (p *past) options(options *pb.SolveOptions, warm bool) *pb.SolveOptions {
	if options == nil {
		options = new(pb.SolveOptions)
	}
	options.IncludeProgressPositions = true // for the checkpoint
	options.TimeLimit = p.timeLeft(options.TimeLimit)
	if options.IterationLimit > 0 && p.best.PartCount == 0 {
		options.IterationLimit = max(options.IterationLimit-p.best.Iteration, 1)
	}
	if warm && len(p.best.Positions) > 0 {
		options.WarmStart = make(map[string]float64, len(p.best.Positions))
		for _, position := range p.best.Positions {
			options.WarmStart[position.Name] = position.Value
		}
	}
	return options
}

// sweep leaves out the points that are in the log. The last never is, until the job ends.
func (p *past) sweep(whole *pb.Sweep) *pb.Sweep {
	done := p.points
	if done == 0 || (whole.Points > 0 && done == 1) { // one point does not give the spacing
		return whole
	}
	p.skipped = done
	switch {
	case len(whole.Returns) > 0:
		return &pb.Sweep{Returns: whole.Returns[done:]}
	case len(whole.Levels) > 0:
		return &pb.Sweep{Levels: whole.Levels[done:]}
	case len(whole.MaxPositions) > 0:
		return &pb.Sweep{MaxPositions: whole.MaxPositions[done:]}
	}
	rest := new(pb.Sweep)
	bottom := p.first.GetResult().GetExpectedReturn()
	// The last floor is the highest return there is, so rounding must not carry it higher.
	step := (p.latest.GetMinReturn() - bottom) / float64(done-1) * (1 - 1e-12)
	for k := done; k < whole.Points; k++ {
		rest.Returns = append(rest.Returns, bottom+float64(k)*step)
	}
	return rest
}

// tighten replaces each bound that an earlier attempt had a better one for.
func (p *past) tighten(lower, upper *float64) (*float64, *float64) {
	if old := p.best.LowerBound; old != nil && (lower == nil || *lower < *old) {
		lower = old
	}
	if old := p.best.UpperBound; old != nil && (upper == nil || *upper > *old) {
		upper = old
	}
	// Two attempts' bounds can cross by rounding. The new one gives way, so that none loosens.
	if lower != nil && upper != nil && *lower > *upper {
		if lower == p.best.LowerBound {
			return lower, lower
		}
		return upper, upper
	}
	return lower, upper
}

// amend makes a result cover all the attempts at its part. Its status stays what its own attempt proved.
func (p *past) amend(result *pb.SolveResult, part int32) {
	if part != p.best.Part {
		return
	}
	result.Iterations, result.Nodes = result.Iterations+p.best.Iteration, result.Nodes+p.best.Nodes
	if status := result.Status; status != pb.SolveStatus_SOLVE_STATUS_INFEASIBLE && status != pb.SolveStatus_SOLVE_STATUS_UNBOUNDED {
		result.LowerBound, result.UpperBound = p.tighten(result.LowerBound, result.UpperBound)
	}
}
