// Package textfile turns the bytes of a user's file into text: it unpacks gzip,
// and follows byte-order marks and code pages.
package textfile
