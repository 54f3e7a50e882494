package database

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"os"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	sqlitedriver "modernc.org/sqlite"
	sqlitecodes "modernc.org/sqlite/lib"
)

// timeout turns a database that has gone silent into an error.
const timeout = 20 * time.Second

// Error is a failure of the database itself. Its text can name hosts and paths, so it is for logs.
type Error struct{ Cause error }

func (e *Error) Error() string { return "database: " + e.Cause.Error() }
func (e *Error) Unwrap() error { return e.Cause }

// Full reports whether the database has run out of disk.
func (e *Error) Full() bool {
	if cause, ok := errors.AsType[*sqlitedriver.Error](e.Cause); ok {
		return cause.Code() == sqlitecodes.SQLITE_FULL
	}
	cause, ok := errors.AsType[*pgconn.PgError](e.Cause)
	return ok && cause.Code == "53100" // disk_full
}

// Wrap marks an error from the database as an *Error. It keeps nil and sql.ErrNoRows.
func Wrap(err error) error {
	if err == nil || errors.Is(err, sql.ErrNoRows) {
		return err
	}
	return &Error{err}
}

// Session runs statements, each on its own or all in one transaction.
type Session struct {
	// Tx is the transaction, or nil.
	Tx *sql.Tx

	db *DB
	// silence ends the transaction when no statement has started for too long.
	silence *time.Timer
	dialect *dialect
}

type runner interface {
	ExecContext(ctx context.Context, query string, args ...any) (sql.Result, error)
	QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
}

// run gives a statement the session's transaction or else a connection of the pool, and then a
// deadline. Statements are short, and interrupting one costs its connection, so a caller that gives
// up does not cancel it.
func (s Session) run(ctx context.Context, pool *sql.DB, statement func(context.Context, runner) error) error {
	var on runner = s.Tx
	if s.Tx != nil {
		s.silence.Reset(timeout)
	} else {
		conn, err := s.db.connection(ctx, pool)
		if err != nil {
			return err
		}
		defer conn.Close()
		on = conn
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), timeout)
	defer cancel()
	return Wrap(statement(ctx, on))
}

func (db *DB) connection(ctx context.Context, pool *sql.DB) (*sql.Conn, error) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), db.patience)
	defer cancel()
	conn, err := pool.Conn(ctx)
	return conn, Wrap(err)
}

// Exec runs a statement and reports whether it changed any row.
func (s Session) Exec(ctx context.Context, query string, args ...any) (changed bool, err error) {
	if err := s.db.fault(); err != nil {
		return false, err
	}
	err = s.run(ctx, s.db.pool, func(ctx context.Context, on runner) error {
		result, err := on.ExecContext(ctx, s.dialect.Replace(query), args...)
		if err != nil {
			return err
		}
		count, err := result.RowsAffected()
		changed = count > 0
		return err
	})
	return changed, err
}

// All runs a query. For each row, fields says where in a new T the columns go.
func All[T any](ctx context.Context, s Session, fields func(*T) []any, query string, args ...any) (all []T, err error) {
	err = s.run(ctx, s.db.readers, func(ctx context.Context, on runner) error {
		rows, err := on.QueryContext(ctx, s.dialect.Replace(query), args...)
		if err != nil {
			return err
		}
		defer rows.Close()
		for rows.Next() {
			var one T
			if err := rows.Scan(fields(&one)...); err != nil {
				return err
			}
			all = append(all, one)
		}
		return rows.Err()
	})
	if err != nil {
		return nil, err
	}
	return all, nil
}

// One is All for a single row. Without one it returns sql.ErrNoRows.
func One[T any](ctx context.Context, s Session, fields func(*T) []any, query string, args ...any) (T, error) {
	all, err := All(ctx, s, fields, query, args...)
	if err == nil && len(all) == 0 {
		err = sql.ErrNoRows
	}
	if err != nil {
		var none T
		return none, err
	}
	return all[0], nil
}

// Scalar is the fields argument for a query with one column.
func Scalar[T any](value *T) []any { return []any{value} }

// Write runs change in a transaction, and commits unless it fails. A row that change reads and then
// acts on must be selected {for update}.
func (db *DB) Write(ctx context.Context, change func(Session) error) error {
	conn, err := db.connection(ctx, db.pool)
	if err != nil {
		return err
	}
	defer conn.Close()
	ctx, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	silence := time.AfterFunc(timeout, cancel)
	defer silence.Stop()
	tx, err := conn.BeginTx(ctx, nil)
	if err != nil {
		return Wrap(err)
	}
	defer tx.Rollback() //nolint:errcheck // it only fails once the transaction has ended
	if db.Shared() {
		// A server frozen inside a transaction must not keep its locks from the others.
		if _, err := tx.ExecContext(ctx, "SET LOCAL idle_in_transaction_session_timeout = '5s'"); err != nil {
			return Wrap(err)
		}
	}
	if err := change(Session{Tx: tx, db: db, dialect: db.dialect, silence: silence}); err != nil {
		return err
	}
	if err := cmp.Or(db.fault(), db.checkFile()); err != nil {
		return err
	}
	if err := tx.Commit(); err != nil {
		return Wrap(err)
	}
	return db.fault()
}

// Admit is Write, one at a time over all servers, for changes that depend on many rows: a total
// under a limit, or the absence of a job.
func (db *DB) Admit(ctx context.Context, change func(Session) error) error {
	return db.writeAlone(ctx, admissionLock, change)
}

func (db *DB) writeAlone(ctx context.Context, lock int64, change func(Session) error) error {
	return db.Write(ctx, func(tx Session) error {
		if db.Shared() {
			if _, err := tx.Exec(ctx, "SELECT pg_advisory_xact_lock($1)", lock); err != nil {
				return err
			}
		}
		return change(tx)
	})
}

// checkFile keeps a write to a file that has been removed, which would succeed, from being acknowledged.
func (db *DB) checkFile() error {
	if db.file == "" {
		return nil
	}
	_, err := os.Stat(db.file)
	return Wrap(err)
}

func (db *DB) fault() error {
	if db.Fault == nil {
		return nil
	}
	return Wrap(db.Fault())
}

// Time is a stored {now}. Zero means never.
type Time int64

// Time converts to Go's type.
func (t Time) Time() time.Time { return time.UnixMicro(int64(t)) }
