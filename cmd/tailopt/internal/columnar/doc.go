// Package columnar reads Parquet, Arrow IPC and Feather files, and folders of
// them, as runs of typed values. It knows nothing of scenarios.
package columnar
