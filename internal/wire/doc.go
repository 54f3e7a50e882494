// Package wire converts between numbers and the little-endian bytes in which
// the API carries them, without copying where the machine allows.
package wire
