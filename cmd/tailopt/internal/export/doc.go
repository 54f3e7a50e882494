// Package export lays a result out as tables, and writes them as CSV or xlsx.
//
// Columns have the API's names, and numbers all their digits: in xlsx, the
// fifteen that Excel keeps. A figure that is not known is an empty cell.
// Text stays text in a spreadsheet.
package export
