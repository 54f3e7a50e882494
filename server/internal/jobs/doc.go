// Package jobs runs durable jobs on River, and keeps a log of each job's events. It knows nothing of
// what a job computes: requests, checkpoints and events are bytes.
//
// River decides which server starts a job next. It cannot tell a dead worker from a slow one, and
// lets a stale attempt finish a job, so the truth is in our own tables. Each attempt is a River job
// of its own, a ticket, and a job's row names the one ticket that may work on it. The holder renews
// a lease with each write. When a lease runs out, any server issues a new ticket, and from then on
// every write of the old holder is refused.
//
// Events are numbered in the transaction that stores them, together with the checkpoint, and the last
// is stored by the transaction that ends the job. So watchers on any server see one gapless log, and
// an attempt never resumes from behind what a watcher has seen.
package jobs
