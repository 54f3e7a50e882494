// Package label matches the names that people type with the names in their
// files, whatever the spaces, letter case and Unicode form.
package label
