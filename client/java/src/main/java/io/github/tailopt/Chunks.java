package io.github.tailopt;

import com.google.protobuf.ByteString;
import com.google.protobuf.UnsafeByteOperations;
import io.github.tailopt.v1.ScenarioChunk;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;

/**
 * One reading of scenarios, as chunks. All of them share one buffer, so that an upload makes no
 * garbage: each must be sent before the next is drawn.
 */
final class Chunks {
  private static final int CHUNK_BYTES = 512 << 10;

  private final Scenarios scenarios;
  private final Scenarios.Rows rows;
  private final int step;
  private final ByteBuffer values;
  private final ByteBuffer weights;
  private long rowCount;

  Chunks(Scenarios scenarios) {
    int most = rowsPerChunk(scenarios.names.size());
    this.scenarios = scenarios;
    rows = scenarios.rows.get();
    step = scenarios.rowCount == 0 ? most : (int) Math.min(most, scenarios.rowCount);
    values = allocate(step * scenarios.names.size() * scenarios.valueBytes);
    weights = scenarios.probabilities == null ? null : allocate(step * Double.BYTES);
  }

  static int rowsPerChunk(int columns) {
    return Math.max(1, CHUNK_BYTES / Double.BYTES / (columns + 1));
  }

  /** Returns the count of rows drawn so far. */
  long rowCount() {
    return rowCount;
  }

  /** Returns the next chunk, or null after the last. */
  ScenarioChunk next() {
    int count = rows.write(values, step);
    double[] probabilities = scenarios.probabilities;
    if (probabilities != null
        && (count == 0 ? rowCount != probabilities.length : rowCount + count > probabilities.length)) {
      throw new IllegalArgumentException(
          probabilities.length + " probabilities for " + (count == 0 ? rowCount : "more") + " scenarios");
    }
    if (count == 0) {
      return null;
    }
    ScenarioChunk.Builder chunk = ScenarioChunk.newBuilder().setFirstRow(rowCount);
    ByteString bytes = wrap(values, count * scenarios.names.size() * scenarios.valueBytes);
    if (scenarios.valueBytes == Float.BYTES) {
      chunk.setFloat32Values(bytes);
    } else {
      chunk.setFloat64Values(bytes);
    }
    if (probabilities != null) {
      weights.asDoubleBuffer().put(probabilities, (int) rowCount, count);
      chunk.setFloat64Probabilities(wrap(weights, count * Double.BYTES));
    }
    rowCount += count;
    return chunk.build();
  }

  static ByteBuffer allocate(int bytes) {
    return ByteBuffer.allocate(bytes).order(ByteOrder.LITTLE_ENDIAN);
  }

  private static ByteString wrap(ByteBuffer buffer, int length) {
    return UnsafeByteOperations.unsafeWrap(buffer.array(), 0, length);
  }
}
