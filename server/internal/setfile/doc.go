// Package setfile writes and maps the flat files that hold scenario sets. docs/jobs.md gives their
// format, under "Stored formats".
//
// The sizes come last so that a file can be written as rows arrive, by appending alone. On a
// little-endian processor the values are used in place.
package setfile
