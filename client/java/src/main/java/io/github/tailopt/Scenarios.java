package io.github.tailopt;

import io.github.tailopt.v1.InlineScenarios;
import io.github.tailopt.v1.ScenarioHeader;
import io.github.tailopt.v1.ScenarioSource;
import java.nio.ByteBuffer;
import java.nio.DoubleBuffer;
import java.nio.FloatBuffer;
import java.util.Arrays;
import java.util.Iterator;
import java.util.List;
import java.util.Objects;
import java.util.function.Supplier;

/**
 * The scenarios of a call: a row for each scenario, with the gain of one unit of each instrument.
 *
 * <p>The values are not copied. Leave them unchanged until the call has ended. One instance can serve
 * any number of calls, also at once.
 */
public final class Scenarios {
  /** Writes whole rows, going on from where it stopped. */
  interface Rows {
    /** Writes up to {@code limit} rows at the buffer's start, and returns how many: zero at the end. */
    int write(ByteBuffer to, int limit);
  }

  private final String storedId;
  final List<String> names;
  /** Zero if it is not known. */
  final long rowCount;
  final int valueBytes;
  final Supplier<Rows> rows;
  /** Null if the rows are equally likely. */
  final double[] probabilities;

  private Scenarios(
      String storedId, List<String> names, long rowCount, int valueBytes, Supplier<Rows> rows, double[] probabilities) {
    this.storedId = storedId;
    this.names = List.copyOf(names);
    this.rowCount = rowCount;
    this.valueBytes = valueBytes;
    this.rows = rows;
    this.probabilities = probabilities;
  }

  /** Takes an array of rows. */
  public static Scenarios of(List<String> names, double[][] rows) {
    int columns = columns(names);
    List<double[]> list = Arrays.asList(rows);
    return new Scenarios(null, names, rows.length, Double.BYTES, () -> write(list.iterator(), columns), null);
  }

  /** Takes rows as they are produced, so that the set need never be in memory. The array may be reused. */
  public static Scenarios of(List<String> names, Iterable<double[]> rows) {
    int columns = columns(names);
    Objects.requireNonNull(rows);
    return new Scenarios(null, names, 0, Double.BYTES, () -> write(rows.iterator(), columns), null);
  }

  /** Takes a buffer's remaining values, row after row. Its position does not move. */
  public static Scenarios of(List<String> names, DoubleBuffer values) {
    int columns = columns(names);
    DoubleBuffer all = values.slice();
    Supplier<Rows> rows = () -> {
      DoubleBuffer rest = all.duplicate();
      return (to, limit) -> {
        int count = Math.min(limit, rest.remaining() / columns);
        to.asDoubleBuffer().put(rest.slice().limit(count * columns));
        rest.position(rest.position() + count * columns);
        return count;
      };
    };
    return new Scenarios(null, names, wholeRows(all.remaining(), columns), Double.BYTES, rows, null);
  }

  /** Takes a buffer's remaining values, row after row, and sends them in single precision. */
  public static Scenarios of(List<String> names, FloatBuffer values) {
    int columns = columns(names);
    FloatBuffer all = values.slice();
    Supplier<Rows> rows = () -> {
      FloatBuffer rest = all.duplicate();
      return (to, limit) -> {
        int count = Math.min(limit, rest.remaining() / columns);
        to.asFloatBuffer().put(rest.slice().limit(count * columns));
        rest.position(rest.position() + count * columns);
        return count;
      };
    };
    return new Scenarios(null, names, wholeRows(all.remaining(), columns), Float.BYTES, rows, null);
  }

  /** Refers to a set that is already on the server. */
  public static Scenarios stored(String id) {
    return new Scenarios(Objects.requireNonNull(id), List.of(), 0, 0, null, null);
  }

  /** Returns the same scenarios with a weight for each row. The server divides the weights by their sum. */
  public Scenarios withProbabilities(double[] weights) {
    if (isStored()) {
      throw new IllegalStateException("a stored set has the probabilities that it was uploaded with");
    }
    if (rowCount != 0 && weights.length != rowCount) {
      throw new IllegalArgumentException(weights.length + " probabilities for " + rowCount + " scenarios");
    }
    return new Scenarios(null, names, rowCount, valueBytes, rows, Objects.requireNonNull(weights));
  }

  boolean isStored() {
    return storedId != null;
  }

  /** Whether {@link #source} says it all, so that no chunks follow. */
  boolean fitsInRequest() {
    return isStored() || (rowCount > 0 && rowCount <= Chunks.rowsPerChunk(names.size()));
  }

  ScenarioHeader header() {
    return ScenarioHeader.newBuilder().addAllNames(names).setRowCount(rowCount).build();
  }

  ScenarioSource source() {
    ScenarioSource.Builder source = ScenarioSource.newBuilder();
    if (isStored()) {
      source.setScenarioSetId(storedId);
    } else if (fitsInRequest()) {
      source.setInline(InlineScenarios.newBuilder().addAllNames(names).setChunk(new Chunks(this).next()));
    } else {
      source.setHeader(header());
    }
    return source.build();
  }

  private static Rows write(Iterator<double[]> rows, int columns) {
    return new Rows() {
      private long written;

      @Override
      public int write(ByteBuffer to, int limit) {
        DoubleBuffer values = to.asDoubleBuffer();
        int count = 0;
        for (; count < limit && rows.hasNext(); count++, written++) {
          double[] row = rows.next();
          int length = row == null ? 0 : row.length;
          if (length != columns) {
            throw new IllegalArgumentException(
                "row " + written + " has " + length + " values for " + columns + " names");
          }
          values.put(row);
        }
        return count;
      }
    };
  }

  private static int columns(List<String> names) {
    if (names.isEmpty()) {
      throw new IllegalArgumentException("there are no instruments");
    }
    return names.size();
  }

  private static int wholeRows(int values, int columns) {
    if (values % columns != 0) {
      throw new IllegalArgumentException(values + " values do not make whole rows of " + columns);
    }
    return values / columns;
  }
}
