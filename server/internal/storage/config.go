package storage

import (
	"cmp"
	"errors"
	"time"
)

// Settings is server.Storage, which documents the fields.
type Settings struct {
	DataDir, Database, Bucket            string
	MaxDiskBytes                         int64
	UploadExpiry, JobRetention, JobLease time.Duration
	JobTries                             int
	MaxOwnerDiskBytes                    int64
}

// WithDefaults fills in each setting that is zero.
func (s Settings) WithDefaults() Settings {
	s.MaxDiskBytes = cmp.Or(s.MaxDiskBytes, 16<<40)
	s.MaxOwnerDiskBytes = min(cmp.Or(s.MaxOwnerDiskBytes, s.MaxDiskBytes), s.MaxDiskBytes)
	s.UploadExpiry = cmp.Or(s.UploadExpiry, 24*time.Hour)
	s.JobRetention = cmp.Or(s.JobRetention, 7*24*time.Hour)
	s.JobLease = cmp.Or(s.JobLease, 15*time.Second)
	s.JobTries = cmp.Or(s.JobTries, 5)
	return s
}

func (s Settings) check() error {
	switch {
	case min(s.MaxDiskBytes, s.MaxOwnerDiskBytes) < 0 || s.JobTries < 0 || min(s.UploadExpiry, s.JobRetention) < 0:
		return errors.New("a storage limit cannot be negative")
	case s.JobLease < 100*time.Millisecond:
		return errors.New("the job lease must be at least 100ms")
	case s.Database != "" && s.Bucket == "":
		return errors.New("servers that share a database must share a bucket too: give s3://BUCKET or file:///FOLDER")
	}
	return nil
}

// sweepInterval is short enough that nothing outstays its time by much.
func (s Settings) sweepInterval() time.Duration {
	return max(min(time.Minute, s.UploadExpiry/2, s.JobRetention/2), 100*time.Millisecond)
}
