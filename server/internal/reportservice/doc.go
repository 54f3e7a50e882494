// Package reportservice implements ReportService. It reads a job or a call through
// that service's own handlers, so whoever may watch it, and no one else, gets its report.
package reportservice
