// Package shared reads scenarios in place from the one file, usually shared memory, that a private
// server is handed when it starts. A request says where in that file they lie, and never names a path.
package shared
