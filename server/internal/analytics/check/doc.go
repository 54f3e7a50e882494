// Package check finds the first fault in the parameters of an analysis, and
// reports it as a [scenario.InputError].
package check
