// Package problemfile reads the small files that go with the scenarios: a
// problem in YAML or JSON, and positions as a table, a map or an earlier result.
// Names are matched with the instruments, and each error gives its line.
package problemfile
