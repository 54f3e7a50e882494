// Package setfile writes and maps the flat files that hold scenario sets.
//
// Version 1 of the format is, with every number little-endian:
//
//	header         64 bytes: "TAILOSET", the version as a uint32, zeros
//	values         rows × columns float64, row by row
//	probabilities  rows float64, if the set is weighted
//	names          for each column, a uint32 length and that many bytes
//	footer         rows (uint64); then columns, weighted (0 or 1), the CRC-32 of the values and that
//	               of the probabilities (uint32 each); then the CRC-32 of the header, the names and
//	               the footer up to here
//
// The sizes come last so that a file can be written as rows arrive, by appending alone. Values are
// used in place, so the package needs a little-endian processor.
package setfile
