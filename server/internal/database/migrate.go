package database

import (
	"context"
	"embed"
	"fmt"
	"io/fs"
	"log/slog"

	"github.com/riverqueue/river/rivermigrate"
)

// The files, in order of name, take the schema from one version to the next. A released file is
// never edited.
//
//go:embed migrations/*.sql
var migrations embed.FS

// migrate brings our tables and River's up to date. Each step is one transaction, so a crash leaves
// a whole version.
func (db *DB) migrate(ctx context.Context) error {
	if db.Shared() {
		conn, err := db.pool.Conn(ctx)
		if err != nil {
			return Wrap(err)
		}
		defer conn.Close()
		if _, err := conn.ExecContext(ctx, "SELECT pg_advisory_lock($1)", migrationLock); err != nil {
			return Wrap(err)
		}
		defer conn.ExecContext(ctx, "SELECT pg_advisory_unlock($1)", migrationLock) //nolint:errcheck // a broken connection holds no lock
	}
	if err := db.migrateOwnTables(ctx); err != nil {
		return err
	}
	migrator, err := rivermigrate.New(db.river, &rivermigrate.Config{Logger: slog.New(slog.DiscardHandler)})
	if err != nil {
		return err
	}
	_, err = migrator.Migrate(ctx, rivermigrate.DirectionUp, nil)
	return Wrap(err)
}

func (db *DB) migrateOwnTables(ctx context.Context) error {
	if _, err := db.Exec(ctx, "CREATE TABLE IF NOT EXISTS tailopt_migrations (version INTEGER PRIMARY KEY)"); err != nil {
		return err
	}
	version, err := One(ctx, db.Session, Scalar[int], "SELECT coalesce(max(version), 0) FROM tailopt_migrations")
	if err != nil {
		return err
	}
	steps, err := fs.Glob(migrations, "migrations/*.sql")
	if err != nil {
		return err
	}
	if version > len(steps) {
		return fmt.Errorf("the database has schema version %d, and this release knows only up to %d: upgrade tailopt", version, len(steps))
	}
	for ; version < len(steps); version++ {
		script, err := migrations.ReadFile(steps[version])
		if err != nil {
			return err
		}
		err = db.Write(ctx, func(tx Session) error {
			if _, err := tx.Exec(ctx, string(script)); err != nil {
				return err
			}
			_, err := tx.Exec(ctx, "INSERT INTO tailopt_migrations (version) VALUES ($1)", version+1)
			return err
		})
		if err != nil {
			return fmt.Errorf("migrating to schema version %d: %w", version+1, err)
		}
	}
	return nil
}
