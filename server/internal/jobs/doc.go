// Package jobs runs durable jobs, and keeps a log of each job's events. It knows nothing of what a job
// computes: requests, checkpoints, finished parts and events are bytes.
//
// The table of jobs is the queue. Each server with a turn free picks the owner that is due, and claims
// that owner's oldest job by writing a new ticket in its row. Only the ticket's holder may work on the
// job, and it renews a lease with each write. When a lease runs out, any server queues the job again,
// and from then on every write of the old holder is refused.
//
// Events are numbered in the transaction that stores them, together with the checkpoint, and the last
// is stored by the transaction that ends the job. So watchers on any server see one gapless log, and
// an attempt never resumes from behind what a watcher has seen.
package jobs
