// Package regress serves RegressionService: it turns its messages into the types
// of package regression, and the answers back into messages.
package regress
