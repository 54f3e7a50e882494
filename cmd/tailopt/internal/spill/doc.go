// Package spill holds bytes that may be more than memory does.
package spill
