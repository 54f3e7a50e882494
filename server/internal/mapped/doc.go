// Package mapped reads a file in place, and survives its being cut or changed meanwhile.
package mapped
