// Package pass makes the passes over the scenarios, which are most of a solve's
// time, and keeps their results for as long as they can be used again. It reads the
// matrix only through its operations, so it does not know how values are stored.
package pass
