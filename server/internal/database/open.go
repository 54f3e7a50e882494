package database

import (
	"context"
	"database/sql"
	"errors"
	"net/url"
	"path/filepath"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
	"github.com/riverqueue/river/riverdriver"
	"github.com/riverqueue/river/riverdriver/riverdatabasesql"
	"github.com/riverqueue/river/riverdriver/riversqlite"
	_ "modernc.org/sqlite" // registers the driver
)

// DB is an open, migrated database.
type DB struct {
	Session
	// Fault, when set, can fail each write before it happens, and each commit before and after.
	Fault func() error

	// file is the path of a SQLite database.
	file  string
	pool  *sql.DB
	river riverdriver.Driver[*sql.Tx]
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
	settings := url.Values{
		"_pragma": {"busy_timeout(10000)", synchronous, "journal_mode(WAL)", "foreign_keys(ON)"},
		"_txlock": {"immediate"},
	}
	source := url.URL{Scheme: "file", Path: filepath.ToSlash(path), RawQuery: settings.Encode()}
	pool, err := sql.Open("sqlite", source.String())
	if err != nil {
		return nil, err
	}
	// SQLite has one writer; with one connection the others queue instead of failing.
	pool.SetMaxOpenConns(1)
	db, err := open(ctx, pool, riversqlite.New(pool), sqlite)
	if err == nil {
		db.file = path
	}
	return db, err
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
	// A server frozen inside a transaction must not keep its locks from the others.
	config.RuntimeParams["idle_in_transaction_session_timeout"] = "5s"
	pool := stdlib.OpenDB(*config)
	pool.SetMaxOpenConns(12)
	pool.SetMaxIdleConns(12)
	return open(ctx, pool, riverdatabasesql.New(pool), postgres)
}

func open(ctx context.Context, pool *sql.DB, river riverdriver.Driver[*sql.Tx], dialect *dialect) (*DB, error) {
	db := &DB{pool: pool, river: river}
	db.Session = Session{db: db, dialect: dialect, conn: pool}
	if err := db.migrate(ctx); err != nil {
		return nil, errors.Join(err, pool.Close())
	}
	return db, nil
}

// River returns the driver for a River client on this database.
func (db *DB) River() riverdriver.Driver[*sql.Tx] { return db.river }

// Shared reports whether other servers may be using the database.
func (db *DB) Shared() bool { return db.dialect == postgres }

// Close closes every connection.
func (db *DB) Close() error { return db.pool.Close() }

type dialect struct{ *strings.Replacer }

var (
	sqlite = &dialect{strings.NewReplacer(
		"{now}", "CAST(unixepoch('subsec') * 1000000 AS INTEGER)",
		"{bytes}", "BLOB",
		"{for update}", "",
	)}
	postgres = &dialect{strings.NewReplacer(
		"{now}", "CAST(extract(epoch FROM clock_timestamp()) * 1000000 AS BIGINT)",
		"{bytes}", "BYTEA",
		"{for update}", "FOR UPDATE",
	)}
)

// Keys of PostgreSQL's advisory locks: "tailopt" and a number.
const (
	migrationLock int64 = 0x7461696c6f707401
	admissionLock int64 = 0x7461696c6f707402
)
