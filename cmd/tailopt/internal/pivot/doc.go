// Package pivot groups the cells of a long table by row, whatever order they come
// in. Its time is linear in the cells, and its memory only in the rows: the cells
// wait in temporary files.
package pivot
