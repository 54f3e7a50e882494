// Package table streams the rows of a user's file as scenarios. It reads CSV and
// TSV in their many dialects, gzip, xlsx, Parquet, Arrow and NumPy's .npy, in memory
// that does not grow with the file.
//
// A format yields batches of numbers, NaN where a cell is missing. They pass
// through the stages that the options ask for, in this order: summary rows are left
// out, a long or transposed table is pivoted, dates are checked and put oldest
// first, prices become returns, scenarios with missing cells are dropped or
// refused, and all but the last are left out. A stage that must see the end of
// the file first keeps its rows in a temporary file.
//
// Nothing is guessed or dropped in silence. What is ambiguous is an error that
// names the line and the flag that settles it; what is skipped is a note. Package
// doubt rules on what is not a gain, and the files screen*.go act on its rulings.
package table
