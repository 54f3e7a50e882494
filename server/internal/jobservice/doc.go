// Package jobservice implements JobService, and runs the tasks of long calls as jobs.
//
// A job stores three kinds of message, each behind a byte that gives the format's version: its
// JobSpec, a WatchJobResponse for each event, and as its checkpoint a Progress with the best
// positions. An attempt that follows another starts from that checkpoint, and reports no bound
// looser than it. Regressions and studies also store their finished parts, as a [resume.Log] gives them.
package jobservice
