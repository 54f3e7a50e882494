// Package keyword converts between the API's enums and keys and the words for
// them in flags, problem files and results.
package keyword
