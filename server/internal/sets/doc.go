// Package sets stores scenario sets: it takes resumable uploads and lends out the finished matrices.
//
// The database says which sets exist and how many of their rows are safe. Rows are always made
// durable first and recorded second, so a crash between the two loses only what was never
// acknowledged. The rows lie on a shelf: a local folder, or a bucket that many servers share. Stored
// rows are removed only for a set that the database marks as deleted, never for one that it does
// not know, so that starting on the wrong database destroys nothing.
package sets
