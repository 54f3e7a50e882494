// Package diagnose explains why no portfolio meets a model's limits: it names a least
// set of them that conflict, and how far each must move. It needs only a function
// that solves models, which it gives variations of the user's own.
package diagnose
