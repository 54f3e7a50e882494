// Package terminal draws for people: aligned tables on standard output, and one
// live line of progress on standard error. Whatever it is given stays text, so
// a name cannot move the cursor or recolour the screen.
package terminal
