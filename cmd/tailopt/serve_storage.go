package main

import (
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/pflag"

	"github.com/tailopt/tailopt/server"
)

func registerStorage(flags *pflag.FlagSet, storage *server.Storage) {
	flags.StringVar(&storage.DataDir, "data-dir", "", "keep sets and jobs in `DIR` (default ~/.local/share/tailopt; on port 0, a temporary folder)")
	flags.StringVar(&storage.Database, "database", "", "share sets and jobs through PostgreSQL at this postgres:// `URL` (default: SQLite in DIR)")
	flags.StringVar(&storage.Bucket, "bucket", "", "keep the sets' rows at this s3:// or file:// `URL`; needed with --database")
	flags.Var(sizeFlag(&storage.MaxDiskBytes), "max-disk-bytes", "disk for all stored sets together (default 16TiB)")
	flags.Var(sizeFlag(&storage.MaxOwnerDiskBytes), "max-owner-disk-bytes", "most of that disk for one owner (default all)")
	flags.Var(spanFlag(&storage.UploadExpiry), "upload-expiry", "how long an unfinished upload is kept (default 24h)")
	flags.Var(spanFlag(&storage.JobRetention), "job-retention", "how long a job is kept after it ends (default 168h)")
	flags.Var(spanFlag(&storage.JobLease), "job-lease", "how long a server may be silent before another takes its jobs (default 15s)")
	flags.Var(countFlag(&storage.JobTries), "job-tries", "how often in a row a job may lose its worker without getting further (default 5)")
}

// chooseDataDir fills in the user's own folder, unless the server is one that
// nobody could come back to.
func (f *serveFlags) chooseDataDir() error {
	storage := &f.config.Storage
	if storage.DataDir != "" || f.exitWithStdin || strings.HasSuffix(f.listen, ":0") {
		return nil
	}
	base := os.Getenv("XDG_DATA_HOME")
	if !filepath.IsAbs(base) {
		home, err := os.UserHomeDir()
		if err != nil {
			return usagef("there is no home folder to keep sets and jobs in; give --data-dir")
		}
		base = filepath.Join(home, ".local", "share")
	}
	storage.DataDir = filepath.Join(base, "tailopt")
	return nil
}
