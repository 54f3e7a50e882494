// Package record has what stored scenario sets and jobs share: ids, idempotent creation, pages and
// the errors of storage.
package record
