// Package check tests the numbers and names of a request, and keeps the first fault
// that it finds, with the field that it is in.
package check
