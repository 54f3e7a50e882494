package storage

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/gofrs/flock"

	"github.com/tailopt/tailopt/scenario"
	"github.com/tailopt/tailopt/server/internal/database"
	"github.com/tailopt/tailopt/server/internal/fault"
	"github.com/tailopt/tailopt/server/internal/jobs"
	"github.com/tailopt/tailopt/server/internal/limit"
	"github.com/tailopt/tailopt/server/internal/record"
	"github.com/tailopt/tailopt/server/internal/sets"
)

// stopGrace is how long running jobs have to store their checkpoints at shutdown.
const stopGrace = 10 * time.Second

// Storage is what one server keeps. Its fields must be set before Start.
type Storage struct {
	Settings
	Limits limit.Limits
	Log    *slog.Logger
	// Run does the work of a job.
	Run func(context.Context, *jobs.Attempt) jobs.Outcome

	mu       sync.Mutex
	sets     *sets.Store
	jobs     *jobs.Queue
	draining bool
	// undo has what closes each part that is open, in order of opening.
	undo []func() error
}

// Start opens the storage and starts to run jobs. Storage that would not outlast the process is
// opened only by its first use, so that a server that never stores anything costs nothing.
func (s *Storage) Start() error {
	s.Settings = s.WithDefaults()
	if err := s.check(); err != nil || s.DataDir+s.Database+s.Bucket == "" {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.open()
}

// Parts returns the sets and the jobs.
func (s *Storage) Parts() (*sets.Store, *jobs.Queue, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.jobs == nil {
		if s.draining {
			return nil, nil, fault.ErrShutdown
		}
		if err := s.open(); err != nil {
			return nil, nil, record.ExplainFiles(err)
		}
	}
	return s.sets, s.jobs, nil
}

// Use lends a set to a call, as [sets.Store.Use] does.
func (s *Storage) Use(ctx context.Context, owner, id string, read func(*scenario.Matrix) error) error {
	store, _, err := s.Parts()
	if err != nil {
		return err
	}
	return store.Use(ctx, owner, id, read)
}

// Drain ends the watchers, and tells running jobs to hand themselves back to the queue.
func (s *Storage) Drain() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.draining = true
	if s.jobs != nil {
		s.jobs.Drain()
	}
}

// Close drains the storage and closes it.
func (s *Storage) Close() {
	s.Drain()
	s.mu.Lock()
	undo := s.undo
	s.undo = nil
	s.mu.Unlock()
	if err := unwind(undo); err != nil {
		s.Log.Warn("closing the storage failed", "error", err)
	}
}

func unwind(undo []func() error) (err error) {
	for _, step := range slices.Backward(undo) {
		err = errors.Join(err, step())
	}
	return err
}

func (s *Storage) open() (err error) {
	defer func() {
		if err != nil {
			err, s.undo = errors.Join(err, unwind(s.undo)), nil
		}
	}()
	ctx := context.Background()
	dir, err := s.claimDir()
	if err != nil {
		return err
	}

	volatile := s.DataDir == ""
	var db *database.DB
	if s.Database != "" {
		db, err = database.OpenPostgres(ctx, s.Database)
	} else if db, err = database.OpenSQLite(ctx, filepath.Join(dir, "tailopt.db"), volatile); err != nil {
		err = fmt.Errorf("opening tailopt.db in %s: %w", dir, err)
	}
	if err != nil {
		return err
	}
	s.undo = append(s.undo, db.Close)

	store, err := sets.Open(ctx, db, sets.Config{
		Dir: dir, Volatile: volatile, Bucket: s.Bucket,
		MaxBytes: s.MaxDiskBytes, MaxOwnerBytes: s.MaxOwnerDiskBytes, Expiry: s.UploadExpiry, Log: s.Log,
	})
	if err != nil {
		return err
	}
	s.undo = append(s.undo, store.Close)

	queue := jobs.New(db, jobs.Config{
		Run: s.Run, Workers: s.Limits.MaxSolves, OwnerWorkers: s.Limits.MaxOwnerSolves, MaxQueued: s.Limits.MaxQueue,
		MaxStrikes: s.JobTries, Lease: s.JobLease, Retention: s.JobRetention, Log: s.Log,
	})
	if err := queue.Start(ctx); err != nil {
		return err
	}
	s.undo = append(s.undo, func() error {
		ctx, cancel := context.WithTimeout(ctx, stopGrace)
		defer cancel()
		return queue.Stop(ctx)
	}, s.keepSweeping(store.Sweep, queue.Sweep))
	s.sets, s.jobs = store, queue
	return nil
}

// claimDir makes the server's folder and locks it. The lock ends with the process, however that ends.
func (s *Storage) claimDir() (dir string, err error) {
	if s.DataDir == "" {
		if dir, err = os.MkdirTemp("", "tailopt-"); err == nil {
			s.undo = append(s.undo, func() error { return os.RemoveAll(dir) })
		}
		return dir, err
	}
	if err := os.MkdirAll(s.DataDir, 0o700); err != nil {
		return "", fmt.Errorf("making the data folder: %w", err)
	}
	// A server that was just killed may not have let go yet.
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Second)
	defer cancel()
	lock := flock.New(filepath.Join(s.DataDir, "lock"))
	if _, err := lock.TryLockContext(ctx, 20*time.Millisecond); errors.Is(err, context.DeadlineExceeded) {
		return "", fmt.Errorf("another server is using the data folder %s; each needs its own", s.DataDir)
	} else if err != nil {
		return "", fmt.Errorf("locking the data folder: %w", err)
	}
	s.undo = append(s.undo, lock.Close)
	return s.DataDir, nil
}

func (s *Storage) keepSweeping(sweeps ...func(context.Context) error) (stop func() error) {
	ctx, cancel := context.WithCancel(context.Background())
	var sweeper sync.WaitGroup
	sweeper.Go(func() {
		for ticks := time.Tick(s.sweepInterval()); ctx.Err() == nil; {
			for _, sweep := range sweeps {
				if err := sweep(ctx); err != nil && ctx.Err() == nil {
					s.Log.Warn("sweeping the storage failed", "error", err)
				}
			}
			select {
			case <-ticks:
			case <-ctx.Done():
			}
		}
	})
	return func() error {
		cancel()
		sweeper.Wait()
		return nil
	}
}
