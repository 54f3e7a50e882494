// Package describe summarises instruments one at a time: their spread, their
// tails, and how far they are from normal.
package describe
