package server

import (
	"time"

	pb "github.com/tailopt/tailopt/proto/tailopt/v1"
	"github.com/tailopt/tailopt/server/internal/jobservice"
	"github.com/tailopt/tailopt/server/internal/setservice"
	"github.com/tailopt/tailopt/server/internal/storage"
)

// Storage says where a server keeps scenario sets and jobs, and for how long.
// Zero means the default.
type Storage struct {
	// DataDir is a folder for this server alone. Without one the server uses a
	// temporary folder, which Shutdown removes.
	DataDir string
	// Database is a postgres:// URL, through which any number of servers share
	// their sets and jobs. It needs a Bucket. The default is SQLite in DataDir.
	Database string
	// Bucket is an s3:// or file:// URL at which the sets' rows are kept. DataDir
	// then holds only copies of them.
	Bucket string
	// MaxDiskBytes is the most that all sets together may fill; by default 16 TiB.
	MaxDiskBytes int64
	// UploadExpiry is how long an unfinished upload is kept after its last rows;
	// by default a day.
	UploadExpiry time.Duration
	// JobRetention is how long a job is kept after it ends; by default a week.
	JobRetention time.Duration
	// JobLease is how long a server may be silent before another takes over its
	// jobs; by default 15 seconds.
	JobLease time.Duration
	// JobTries is how many times in a row a job may lose its worker without getting
	// further, before it fails; by default 5.
	JobTries int
	// MaxOwnerDiskBytes is the most that one owner's sets may fill; by default
	// MaxDiskBytes.
	MaxOwnerDiskBytes int64
}

// startStorage opens the storage, starts its jobs and registers its services.
func (s *Server) startStorage() error {
	s.storage = &storage.Storage{Settings: storage.Settings(s.config.Storage), Limits: s.host.Gate.Limits, Log: s.config.Logger}
	jobs := &jobservice.Service{Host: s.host, Storage: s.storage}
	s.host.Sets, s.storage.Run = s.storage, jobs.Run
	s.metrics.MustRegister(s.storage)
	sets := &setservice.Service{Host: s.host, Storage: s.storage}
	pb.RegisterScenarioSetServiceServer(s.grpc, sets)
	pb.RegisterJobServiceServer(s.grpc, jobs)
	pb.RegisterReportServiceServer(s.grpc, s.newReports(jobs, sets))
	return s.storage.Start()
}
