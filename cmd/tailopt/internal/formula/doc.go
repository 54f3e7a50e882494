// Package formula reads a regression's basis term as it is typed: columns joined
// by * and /, with powers after ^, such as (load/strength)^2.
//
// A formula may start with a name and =. A column whose name holds one of * / ^ ( )
// or = goes in double quotes.
package formula
