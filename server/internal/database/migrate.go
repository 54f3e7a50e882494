package database

import (
	"context"
	"embed"
	"fmt"
	"io/fs"
)

// The files, in order of name, take the schema from one version to the next. A released file is
// never edited.
//
//go:embed migrations/*.sql
var migrations embed.FS

// migrate brings the tables up to date. Each step is one transaction, so a crash leaves a whole
// version, and servers that start together take the steps in turn.
func (db *DB) migrate(ctx context.Context) error {
	steps, err := fs.Glob(migrations, "migrations/*.sql")
	for current := false; err == nil && !current; {
		err = db.writeAlone(ctx, migrationLock, func(tx Session) (err error) {
			current, err = takeStep(ctx, tx, steps)
			return err
		})
	}
	return err
}

// takeStep runs the first migration that the database lacks, or reports that it lacks none.
func takeStep(ctx context.Context, tx Session, steps []string) (current bool, err error) {
	if _, err := tx.Exec(ctx, "CREATE TABLE IF NOT EXISTS tailopt_migrations (version INTEGER PRIMARY KEY)"); err != nil {
		return false, err
	}
	version, err := One(ctx, tx, Scalar[int], "SELECT coalesce(max(version), 0) FROM tailopt_migrations")
	switch {
	case err != nil:
		return false, err
	case version == len(steps):
		return true, nil
	case version > len(steps):
		return false, fmt.Errorf("the database has schema version %d, and this release knows only up to %d: upgrade tailopt", version, len(steps))
	}
	script, err := migrations.ReadFile(steps[version])
	if err != nil {
		return false, err
	}
	if _, err := tx.Exec(ctx, string(script)); err != nil {
		return false, fmt.Errorf("migrating to schema version %d: %w", version+1, err)
	}
	_, err = tx.Exec(ctx, "INSERT INTO tailopt_migrations (version) VALUES ($1)", version+1)
	return false, err
}
