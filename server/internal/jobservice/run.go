package jobservice

import (
	"context"
	"errors"

	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/proto"

	"github.com/tailopt/tailopt/internal/resume"
	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/server/internal/chunk"
	"github.com/tailopt/tailopt/server/internal/fault"
	"github.com/tailopt/tailopt/server/internal/jobs"
	"github.com/tailopt/tailopt/server/internal/record"
)

// Run does one attempt at a job.
func (s *Service) Run(ctx context.Context, attempt *jobs.Attempt) jobs.Outcome {
	last, stopped, err := s.run(ctx, attempt)
	cause := context.Cause(ctx)
	switch {
	case err == nil && cause == nil, err == nil && errors.Is(cause, jobs.ErrCancelled) && !stopped:
		return jobs.Outcome{Ending: jobs.Complete, Payloads: last}
	case cause != nil:
		return jobs.Outcome{Ending: jobs.Interrupted, Payloads: last}
	}
	s.Storage.Log.Warn("a job's attempt failed", "job", attempt.Job.ID, "attempt", attempt.Job.Attempts, "error", err)
	event := failure(record.Explain(err))
	ending := jobs.Broken
	if told := event.GetError(); codes.Code(told.Code) == codes.Unavailable || told.Reason == "DISK_FULL" || told.Reason == "STORAGE_REFUSED" {
		ending = jobs.Unlucky
	}
	return jobs.Outcome{Ending: ending, Payloads: [][]byte{encode(event)}}
}

// run returns the job's last events, and whether its result says that it was stopped early.
func (s *Service) run(ctx context.Context, attempt *jobs.Attempt) (last [][]byte, stopped bool, err error) {
	defer func() {
		if value := recover(); value != nil {
			err = fault.Panic(value)
		}
	}()
	spec, err := decodeSpec(attempt.Request)
	if err != nil {
		return nil, false, err
	}
	past, err := s.recall(ctx, attempt, spec)
	if err != nil {
		return nil, false, err
	}
	work, err := plan(past.remainder(spec))
	if err != nil {
		return nil, false, err
	}
	finished, err := finishedParts(ctx, attempt)
	if err != nil {
		return nil, false, err
	}
	journal := newJournal(ctx, attempt, past, spec, work)
	defer journal.close()

	var response proto.Message
	err = s.withScenarios(ctx, attempt.Job.Owner, work.scenarios, func(scenarios *scenario.Matrix) error {
		lease, err := s.Host.Gate.Await(ctx, attempt.Job.Owner, work.workspace(scenarios.Rows(), scenarios.Columns()))
		if err != nil {
			return err
		}
		defer lease.Release()
		if err := attempt.Begin(ctx); err != nil {
			return err
		}
		journal.begin(scenarios.Rows())
		return s.Host.Gate.WithinTime(ctx, past.elapsed(), func(ctx context.Context) (err error) {
			response, err = work.run(resume.With(ctx, finished), work.prepare(scenarios, lease), journal)
			return err
		})
	})
	if err != nil {
		return nil, false, err
	}
	result := member(response).(interface{ GetStoppedBy() pb.StopReason })
	return journal.finish(response), result.GetStoppedBy() != pb.StopReason_STOP_REASON_UNSPECIFIED, nil
}

// recall reads what earlier attempts achieved.
func (s *Service) recall(ctx context.Context, attempt *jobs.Attempt, spec *pb.JobSpec) (*past, error) {
	p := &past{best: new(pb.Progress)}
	if err := decode(attempt.Checkpoint, p.best); err != nil || attempt.Checkpoint == nil || spec.GetFrontier() == nil {
		return p, err
	}
	_, queue, err := s.Storage.Parts()
	if err != nil {
		return nil, err
	}
	return p, eachEvent(ctx, queue, attempt.Job, 0, func(event *pb.WatchJobResponse) {
		if point := event.GetFrontier().GetPoint(); point != nil {
			p.notePoint(point)
		}
	})
}

// finishedParts returns the log of a regression's or a study's parts.
func finishedParts(ctx context.Context, attempt *jobs.Attempt) (*resume.Log, error) {
	kept, err := attempt.Kept(ctx)
	if err != nil {
		return nil, err
	}
	log, err := resume.NewLog(kept, attempt.Keep)
	switch {
	case errors.Is(err, resume.ErrTooNew):
		return nil, errTooNew
	case err != nil:
		return nil, errDamaged
	}
	return log, nil
}

func (s *Service) withScenarios(ctx context.Context, owner string, source *pb.ScenarioSource, use func(*scenario.Matrix) error) error {
	if source.GetInline() == nil {
		return s.Storage.Use(ctx, owner, source.GetScenarioSetId(), use)
	}
	scenarios, err := chunk.Inline(source.GetInline(), s.Host.Gate.Limits)
	if err != nil {
		return err
	}
	return use(scenarios)
}
