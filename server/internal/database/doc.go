// Package database opens and migrates the SQL database that lists the scenario sets and the jobs.
//
// It hides the few differences between SQLite and PostgreSQL, so that its callers have one code
// path. Statements number their arguments $1, $2, … and write {now} for the database's clock, in
// microseconds since 1970. No server's own clock is ever compared with a stored time.
package database
