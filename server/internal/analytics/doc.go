// Package analytics implements AnalyticsService. It turns messages into the
// requests of its sub-packages, which hold the mathematics, and their results
// into messages.
package analytics
