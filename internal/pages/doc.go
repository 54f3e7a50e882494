// Package pages holds large, growing lists of numbers outside the garbage
// collector's heap, and keeps one that is done with warm for the next.
package pages
