// Package worksheet streams the cells of an xlsx workbook with their types.
// The row iterator of excelize, which writes our workbooks, gives only text: TRUE
// comes as 1, and a formula that was never calculated as 0.
package worksheet
