// Package trace records which of the solver's code paths a solve reaches, so that
// the soak can say what it has covered and which recovery steps are ever needed.
// Without a recorder in the context, marking a path does nothing.
package trace
