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
  /** Null if the rows are dense. */
  final SparseRows sparse;
  /** Null if the rows are equally likely. */
  final double[] probabilities;
  /** Null if the rows have none. */
  final List<String> labels;
  private final List<Double> offsets;

  private Scenarios(
      String storedId, List<String> names, long rowCount, int valueBytes, Supplier<Rows> rows, SparseRows sparse) {
    this.storedId = storedId;
    this.names = List.copyOf(names);
    this.rowCount = rowCount;
    this.valueBytes = valueBytes;
    this.rows = rows;
    this.sparse = sparse;
    probabilities = null;
    labels = null;
    offsets = List.of();
  }

  private Scenarios(Scenarios base, double[] probabilities, List<String> labels, List<Double> offsets) {
    if (base.isStored()) {
      throw new IllegalStateException("a stored set has the probabilities, labels and offsets that it was uploaded with");
    }
    storedId = null;
    names = base.names;
    rowCount = base.rowCount;
    valueBytes = base.valueBytes;
    rows = base.rows;
    sparse = base.sparse;
    this.probabilities = probabilities;
    this.labels = labels;
    this.offsets = offsets;
    if (rowCount != 0) {
      checkRows(rowCount, true);
    }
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

  /** Takes a buffer's remaining values, row after row, which the server keeps in single precision. */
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

  /**
   * Takes compressed sparse rows, which the server keeps so. Row i lists the values from {@code starts[i]} up to
   * {@code starts[i + 1]}, in rising columns that are counted from zero. Its other values are zero.
   */
  public static Scenarios sparse(List<String> names, int[] starts, int[] columns, double[] values) {
    var where = new SparseRows(starts, columns, values.length, columns(names));
    return sparse(names, where, Double.BYTES, (to, from, count) -> to.asDoubleBuffer().put(values, from, count));
  }

  /** Takes compressed sparse rows in single precision. */
  public static Scenarios sparse(List<String> names, int[] starts, int[] columns, float[] values) {
    var where = new SparseRows(starts, columns, values.length, columns(names));
    return sparse(names, where, Float.BYTES, (to, from, count) -> to.asFloatBuffer().put(values, from, count));
  }

  private interface Values {
    void write(ByteBuffer to, int from, int count);
  }

  private static Scenarios sparse(List<String> names, SparseRows where, int valueBytes, Values values) {
    Supplier<Rows> rows = () -> new Rows() {
      private int row;

      @Override
      public int write(ByteBuffer to, int limit) {
        values.write(to, where.start(row), where.start(row + limit) - where.start(row));
        row += limit;
        return limit;
      }
    };
    return new Scenarios(null, names, where.rowCount(), valueBytes, rows, where);
  }

  /** Refers to a set that is already on the server. */
  public static Scenarios stored(String id) {
    return new Scenarios(Objects.requireNonNull(id), List.of(), 0, 0, null, null);
  }

  /** Returns the same scenarios with a weight for each row. The server divides the weights by their sum. */
  public Scenarios withProbabilities(double[] weights) {
    return new Scenarios(this, Objects.requireNonNull(weights), labels, offsets);
  }

  /**
   * Returns the same scenarios with a gain, such as a premium, added to each instrument in every one of them.
   * Sparse rows stay sparse.
   */
  public Scenarios withOffsets(double[] gains) {
    if (!isStored() && gains.length != names.size()) {
      throw new IllegalArgumentException(gains.length + " offsets for " + names.size() + " names");
    }
    return new Scenarios(this, probabilities, labels, Arrays.stream(gains).boxed().toList());
  }

  /**
   * Returns the same scenarios with a name of at most 256 bytes for each row, such as its date. A stored set
   * keeps them, for {@link ScenarioSets#labels}.
   */
  public Scenarios withLabels(List<String> rowNames) {
    return new Scenarios(this, probabilities, List.copyOf(rowNames), offsets);
  }

  /** Throws unless so many rows have a probability and a label, if any has, and, if they are all, no more do. */
  void checkRows(long count, boolean all) {
    if (probabilities != null) {
      checkCount(probabilities.length, "probabilities", count, all);
    }
    if (labels != null) {
      checkCount(labels.size(), "labels", count, all);
    }
  }

  private static void checkCount(int given, String what, long rows, boolean all) {
    if (all ? given != rows : given < rows) {
      throw new IllegalArgumentException(given + " " + what + " for " + (all ? rows : "more") + " scenarios");
    }
  }

  boolean isStored() {
    return storedId != null;
  }

  ScenarioHeader header() {
    return ScenarioHeader.newBuilder()
        .addAllNames(names)
        .setRowCount(rowCount)
        .addAllOffsets(offsets)
        .setSparse(sparse != null)
        .setSinglePrecision(valueBytes == Float.BYTES)
        .build();
  }

  /** Returns the id of a stored set, or else the header that chunks must follow. */
  ScenarioSource source() {
    ScenarioSource.Builder source = ScenarioSource.newBuilder();
    return (isStored() ? source.setScenarioSetId(storedId) : source.setHeader(header())).build();
  }

  /** Returns a source that holds the rows themselves, or null if they need more than room bytes. */
  ScenarioSource inline(int room) {
    if (rowCount == 0 || rowCount > Chunks.rowsThatFit(this, 0, room, false)) {
      return null;
    }
    var rows = InlineScenarios.newBuilder().addAllNames(names).addAllOffsets(offsets);
    return ScenarioSource.newBuilder().setInline(rows.setChunk(new Chunks(this, room, false).next())).build();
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
