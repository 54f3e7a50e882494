// Package atomicfile writes a file whole or not at all, so that a failure never
// costs the file that was there.
package atomicfile
