// Package storage opens, sweeps and closes all that a server keeps: its folder, its database, its
// scenario sets and its jobs.
package storage
