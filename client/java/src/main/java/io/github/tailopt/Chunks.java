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
  /** The most that a label adds to a chunk. */
  private static final int LABEL_BYTES = 260;

  private final Scenarios scenarios;
  private final int room;
  private final boolean labelled;
  private final Scenarios.Rows rows;
  private ByteBuffer values = allocate(0);
  private ByteBuffer weights = allocate(0);
  private long rowCount;

  /** Starts a reading in chunks of room bytes, with the rows' labels if they are wanted and there are any. */
  Chunks(Scenarios scenarios, int room, boolean labelled) {
    this.room = room;
    this.scenarios = scenarios;
    this.labelled = labelled && scenarios.labels != null;
    rows = scenarios.rows.get();
  }

  /** Returns the most rows that a chunk which starts at a given one may have. */
  static int rowsThatFit(Scenarios scenarios, long first, int room, boolean labelled) {
    int rowBytes = Double.BYTES + (labelled ? LABEL_BYTES : 0);
    if (scenarios.sparse != null) {
      return scenarios.sparse.fitting((int) first, room, rowBytes);
    }
    int most = Math.max(1, room / (rowBytes + Double.BYTES * scenarios.names.size()));
    return scenarios.rowCount == 0 ? most : (int) Math.min(most, scenarios.rowCount);
  }

  /** Returns the count of rows drawn so far. */
  long rowCount() {
    return rowCount;
  }

  /** Returns the next chunk, or null after the last. */
  ScenarioChunk next() {
    int most = rowsThatFit(scenarios, rowCount, room, labelled);
    values = withRoom(values, valueBytes(most));
    int count = rows.write(values, most);
    scenarios.checkRows(rowCount + count, count == 0);
    if (count == 0) {
      return null;
    }
    ScenarioChunk.Builder chunk = ScenarioChunk.newBuilder().setFirstRow(rowCount);
    ByteString bytes = wrap(values, valueBytes(count));
    if (scenarios.valueBytes == Float.BYTES) {
      chunk.setFloat32Values(bytes);
    } else {
      chunk.setFloat64Values(bytes);
    }
    if (scenarios.sparse != null) {
      scenarios.sparse.describe(chunk, (int) rowCount, count);
    }
    if (labelled) {
      chunk.addAllLabels(scenarios.labels.subList((int) rowCount, (int) rowCount + count));
    }
    if (scenarios.probabilities != null) {
      weights = withRoom(weights, count * Double.BYTES);
      weights.asDoubleBuffer().put(scenarios.probabilities, (int) rowCount, count);
      chunk.setFloat64Probabilities(wrap(weights, count * Double.BYTES));
    }
    rowCount += count;
    return chunk.build();
  }

  /** Returns the size of the values of the next so many rows. */
  private int valueBytes(int count) {
    SparseRows sparse = scenarios.sparse;
    int first = (int) rowCount;
    return scenarios.valueBytes
        * (sparse == null ? count * scenarios.names.size() : sparse.start(first + count) - sparse.start(first));
  }

  private static ByteBuffer withRoom(ByteBuffer buffer, int bytes) {
    return buffer.capacity() >= bytes ? buffer : allocate(Math.max(bytes, 2 * buffer.capacity()));
  }

  static ByteBuffer allocate(int bytes) {
    return ByteBuffer.allocate(bytes).order(ByteOrder.LITTLE_ENDIAN);
  }

  private static ByteString wrap(ByteBuffer buffer, int length) {
    return UnsafeByteOperations.unsafeWrap(buffer.array(), 0, length);
  }
}
