// Package solve is the SolverService: it turns problem messages into solver
// types and the answers back into messages.
package solve
