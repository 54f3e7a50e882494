// Package report draws a result as one HTML page that needs nothing else: no
// network, no other file and no script. Charts are SVG, drawn by gonum/plot.
//
// Every name is escaped, by html/template or by the SVG writer, and the page's
// content security policy would stop a script or a fetch even so.
package report
