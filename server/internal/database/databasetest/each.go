package databasetest

import (
	"errors"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tailopt/tailopt/server/internal/database"
)

// Opener returns a new, empty database that is closed when the test ends.
type Opener func(testing.TB) *database.DB

// Each runs a suite on SQLite and on PostgreSQL.
func Each(t *testing.T, suite func(*testing.T, Opener)) {
	t.Run("SQLite", func(t *testing.T) { suite(t, SQLite) })
	t.Run("PostgreSQL", func(t *testing.T) { suite(t, StartPostgres(t).Open) })
}

// SQLite is the Opener of SQLite files.
func SQLite(t testing.TB) *database.DB {
	t.Helper()
	db, err := database.OpenSQLite(t.Context(), filepath.Join(t.TempDir(), "tailopt.db"), true)
	must(t, err)
	t.Cleanup(func() { must(t, db.Close()) })
	return db
}

// Open is the Opener of this server's databases.
func (p *Postgres) Open(t testing.TB) *database.DB {
	t.Helper()
	db, err := database.OpenPostgres(t.Context(), p.NewDatabase(t))
	must(t, err)
	t.Cleanup(func() { _ = db.Close() })
	return db
}

// ErrInjected is the error of a Fault.
var ErrInjected = errors.New("injected fault")

// Fault fails one write of many.
type Fault struct{ remaining atomic.Int64 }

// Arm makes the nth Check from now fail, counting from one.
func (f *Fault) Arm(n int) { f.remaining.Store(int64(n)) }

// Disarm reports whether the armed write was reached.
func (f *Fault) Disarm() bool { return f.remaining.Swap(0) <= 0 }

// Check is called for each write.
func (f *Fault) Check() error {
	if f.remaining.Add(-1) == 0 {
		return ErrInjected
	}
	return nil
}

// Eventually waits, generously, for a condition.
func Eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(90 * time.Second); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
