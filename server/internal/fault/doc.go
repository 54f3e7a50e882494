// Package fault turns errors into gRPC statuses.
//
// Handlers return plain errors: a [scenario.InputError] for bad input, an
// [Error] for any other failure that the caller can act on. [Status] is the one
// place where they get their codes and details.
package fault
