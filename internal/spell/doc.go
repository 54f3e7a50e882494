// Package spell suggests the name that a misspelt one was meant to be.
package spell
