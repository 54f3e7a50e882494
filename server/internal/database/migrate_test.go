package database_test

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/tailopt/tailopt/server/internal/database"
	"github.com/tailopt/tailopt/server/internal/database/databasetest"
)

func TestReleasedMigrationsAreNeverEdited(t *testing.T) {
	for name, want := range map[string]string{
		"001_sets_and_jobs.sql": "18e00ef020df2d71",
	} {
		script, err := os.ReadFile(filepath.Join("migrations", name))
		if got := fmt.Sprintf("%.8x", sha256.Sum256(script)); got != want {
			t.Errorf("%s has hash %s (%v), want %s: put the change in a new file", name, got, err, want)
		}
	}
}

func TestMigration(t *testing.T) {
	t.Run("SQLite", func(t *testing.T) {
		path := filepath.Join(t.TempDir(), "odd ?#% name.db")
		checkMigration(t, 1, func() (*database.DB, error) { return database.OpenSQLite(t.Context(), path, false) })
		if _, err := os.Stat(path); err != nil {
			t.Error(err)
		}
	})
	t.Run("PostgreSQL", func(t *testing.T) {
		url := databasetest.StartPostgres(t).NewDatabase(t)
		checkMigration(t, 4, func() (*database.DB, error) { return database.OpenPostgres(t.Context(), url) })
	})
}

// checkMigration starts servers together on an empty database, then one on a later schema.
func checkMigration(t *testing.T, servers int, open func() (*database.DB, error)) {
	var group sync.WaitGroup
	for range servers {
		group.Go(func() {
			if db, err := open(); err != nil || db.Close() != nil {
				t.Errorf("starting: %v", err)
			}
		})
	}
	group.Wait()
	db, err := open()
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	if _, err := db.Exec(t.Context(), "INSERT INTO tailopt_migrations VALUES (99)"); err != nil {
		t.Fatal(err)
	}
	if _, err := open(); err == nil || !strings.Contains(err.Error(), "schema version 99") {
		t.Errorf("a later schema gave %v", err)
	}
}

func TestABadURLKeepsItsPasswordToItself(t *testing.T) {
	closed := fmt.Sprintf("postgres://ann:hunter2@127.0.0.1:%d/db", databasetest.FreePort(t))
	for _, url := range []string{closed, "postgres://ann:hunter2@127.0.0.1:port/db", "mysql://ann:hunter2@127.0.0.1/db"} {
		if _, err := database.OpenPostgres(t.Context(), url); err == nil || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s gave %v", url, err)
		}
	}
}

// The folder of a version 1 server is opened by the tests of package server.
func TestVersionOneOnPostgreSQLKeepsItsRows(t *testing.T) {
	ctx, url := t.Context(), databasetest.StartPostgres(t).NewDatabase(t)
	first, err := os.ReadFile("migrations/001_sets_and_jobs.sql")
	if err != nil {
		t.Fatal(err)
	}
	conn, err := pgx.Connect(ctx, url)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close(ctx)
	_, err = conn.Exec(ctx, strings.ReplaceAll(string(first), "{bytes}", "BYTEA")+`
		CREATE TABLE tailopt_migrations (version INTEGER PRIMARY KEY);
		INSERT INTO tailopt_migrations VALUES (1);
		INSERT INTO tailopt_jobs (id, owner, request_hash, display_name, kind, set_id, state, created)
		VALUES ('job', 'ann', '', '', 'study', '', 'queued', 1)`)
	if err != nil {
		t.Fatal(err)
	}
	db, err := database.OpenPostgres(ctx, url)
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	if added, err := db.Exec(ctx, "INSERT INTO tailopt_job_parts SELECT id, 1, 0, $1 FROM tailopt_jobs WHERE owner = 'ann'", []byte{1}); !added {
		t.Errorf("the job could not be given a part: %v", err)
	}
}
