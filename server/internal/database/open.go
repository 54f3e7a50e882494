package database

import (
	"context"
	"database/sql"
	"errors"
	"net/url"
	"path/filepath"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
	_ "modernc.org/sqlite" // registers the driver
)

// DB is an open, migrated database.
type DB struct {
	Session
	// Fault, when set, can fail each write before it happens, and each commit before and after.
	Fault func() error

	// file is the path of a SQLite database.
	file          string
	pool, readers *sql.DB
	// patience is how long a statement may wait for a connection.
	patience time.Duration
}

// OpenSQLite opens or creates a database file. A volatile one need not outlast a power cut.
func OpenSQLite(ctx context.Context, path string, volatile bool) (*DB, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	synchronous := "synchronous(FULL)"
	if volatile {
		synchronous = "synchronous(OFF)"
	}
	connect := func(connections int, settings url.Values) (*sql.DB, error) {
		settings["_pragma"] = append([]string{"busy_timeout(10000)"}, settings["_pragma"]...)
		source := url.URL{Scheme: "file", Path: filepath.ToSlash(path), RawQuery: settings.Encode()}
		pool, err := sql.Open("sqlite", source.String())
		if err == nil {
			pool.SetMaxOpenConns(connections)
			pool.SetMaxIdleConns(connections)
		}
		return pool, err
	}
	// SQLite has one writer; with one connection the others queue instead of failing. Readers have
	// connections of their own, so that no crowd of watchers can delay a heartbeat.
	writer, err := connect(1, url.Values{"_pragma": {synchronous, "journal_mode(WAL)", "foreign_keys(ON)"}, "_txlock": {"immediate"}})
	if err != nil {
		return nil, err
	}
	readers, err := connect(4, url.Values{"_pragma": {"query_only(ON)"}, "mode": {"rw"}})
	if err != nil {
		return nil, errors.Join(err, writer.Close())
	}
	// A queue for a local file is a busy server, not a lost database.
	db := &DB{file: path, pool: writer, readers: readers, patience: 10 * timeout}
	return db.open(ctx, sqlite)
}

// OpenPostgres connects to the database at a postgres:// URL.
func OpenPostgres(ctx context.Context, address string) (*DB, error) {
	if !strings.HasPrefix(address, "postgres://") && !strings.HasPrefix(address, "postgresql://") {
		return nil, errors.New("the database URL must start with postgres://")
	}
	config, err := pgx.ParseConfig(address)
	if err != nil {
		// The parser's error quotes the URL, and cannot mask the password of a malformed one.
		return nil, errors.New("the database URL is malformed, or names a certificate that cannot be read")
	}
	if config.ConnectTimeout == 0 {
		config.ConnectTimeout = timeout
	}
	// A pooler may give each transaction another session, so nothing is left in one: no named
	// statement, and no setting or lock that outlasts its transaction.
	if config.DefaultQueryExecMode == pgx.QueryExecModeCacheStatement {
		config.DefaultQueryExecMode = pgx.QueryExecModeCacheDescribe
	}
	pool := stdlib.OpenDB(*config)
	pool.SetMaxOpenConns(12)
	pool.SetMaxIdleConns(12)
	db := &DB{pool: pool, readers: pool, patience: timeout}
	return db.open(ctx, postgres)
}

func (db *DB) open(ctx context.Context, dialect *dialect) (*DB, error) {
	db.Session = Session{db: db, dialect: dialect}
	if err := db.migrate(ctx); err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return db, nil
}

// Shared reports whether other servers may be using the database.
func (db *DB) Shared() bool { return db.dialect == postgres }

// Close closes every connection.
func (db *DB) Close() error { return errors.Join(db.readers.Close(), db.pool.Close()) }

type dialect struct{ *strings.Replacer }

var (
	sqlite = &dialect{strings.NewReplacer(
		"{now}", "CAST(unixepoch('subsec') * 1000000 AS INTEGER)",
		"{bytes}", "BLOB",
		"{for update}", "",
		"{for update skip locked}", "",
	)}
	postgres = &dialect{strings.NewReplacer(
		"{now}", "CAST(extract(epoch FROM clock_timestamp()) * 1000000 AS BIGINT)",
		"{bytes}", "BYTEA",
		"{for update}", "FOR UPDATE",
		"{for update skip locked}", "FOR UPDATE SKIP LOCKED",
	)}
)

// Keys of PostgreSQL's advisory locks: "tailopt" and a number.
const (
	migrationLock int64 = 0x7461696c6f707401
	admissionLock int64 = 0x7461696c6f707402
)
