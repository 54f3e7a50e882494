package io.github.tailopt;

import io.github.tailopt.v1.ScenarioChunk;

/** Where the values of compressed rows lie: row i has those from {@code starts[i]} up to {@code starts[i + 1]}. */
final class SparseRows {
  private final int[] starts;
  private final int[] columns;

  SparseRows(int[] starts, int[] columns, int values, int instruments) {
    if (starts.length == 0 || starts[0] != 0 || starts[starts.length - 1] != values || columns.length != values) {
      throw new IllegalArgumentException(
          "the rows' starts must run from 0 to the count of values, " + values + ", and each value needs a column");
    }
    for (int row = 0; row < starts.length - 1; row++) {
      long length = (long) starts[row + 1] - starts[row];
      if (length < 0 || length > instruments) {
        throw new IllegalArgumentException("row " + row + " has " + length + " values for " + instruments + " names");
      }
    }
    this.starts = starts;
    this.columns = columns;
  }

  int rowCount() {
    return starts.length - 1;
  }

  /** Returns the count of values in the rows before a given one. */
  int start(int row) {
    return starts[row];
  }

  /** Returns how many rows from the first on, and at least one if there is any, fit in so many bytes. */
  int fitting(int first, int bytes, int rowBytes) {
    int end = Math.min(first + 1, rowCount());
    while (end < rowCount()
        && (long) (Double.BYTES + Integer.BYTES) * (starts[end + 1] - starts[first])
            + (long) (rowBytes + Integer.BYTES) * (end + 1 - first) <= bytes) {
      end++;
    }
    return end - first;
  }

  /** Adds the lengths and the columns of some rows to a chunk. */
  void describe(ScenarioChunk.Builder chunk, int first, int count) {
    for (int row = first; row < first + count; row++) {
      chunk.addRowLengths(starts[row + 1] - starts[row]);
    }
    for (int entry = starts[first]; entry < starts[first + count]; entry++) {
      chunk.addColumns(columns[entry]);
    }
  }
}
