// Package modeltest builds small models for the tests of the packages that solve them.
package modeltest
