package io.github.tailopt;

import com.google.protobuf.ByteString;
import io.github.tailopt.v1.ScenarioChecksum;
import io.github.tailopt.v1.ScenarioChunk;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.FloatBuffer;
import java.util.function.IntUnaryOperator;
import java.util.zip.CRC32;

/** The checksum of a set, which is that of its numbers as doubles, whichever way they travel. */
final class Checksum {
  private final CRC32 values = new CRC32();
  private final CRC32 probabilities = new CRC32();
  private final CRC32 rowLengths = new CRC32();
  private final CRC32 columns = new CRC32();
  private final CRC32 labels = new CRC32();
  private final ByteBuffer room = Chunks.allocate(1 << 16);

  void add(ScenarioChunk chunk) {
    values.update(chunk.getFloat64Values().asReadOnlyByteBuffer());
    probabilities.update(chunk.getFloat64Probabilities().asReadOnlyByteBuffer());
    update(rowLengths, chunk.getRowLengthsCount(), chunk::getRowLengths);
    update(columns, chunk.getColumnsCount(), chunk::getColumns);
    for (ByteString label : chunk.getLabelsList().asByteStringList()) {
      update(labels, 1, unused -> label.size());
      labels.update(label.asReadOnlyByteBuffer());
    }
    FloatBuffer singles =
        chunk.getFloat32Values().asReadOnlyByteBuffer().order(ByteOrder.LITTLE_ENDIAN).asFloatBuffer();
    while (singles.hasRemaining()) {
      room.clear();
      while (singles.hasRemaining() && room.hasRemaining()) {
        room.putDouble(singles.get());
      }
      values.update(room.flip());
    }
  }

  private void update(CRC32 sum, int count, IntUnaryOperator integers) {
    for (int at = 0; at < count; ) {
      room.clear();
      while (at < count && room.hasRemaining()) {
        room.putInt(integers.applyAsInt(at++));
      }
      sum.update(room.flip());
    }
  }

  ScenarioChecksum value() {
    return ScenarioChecksum.newBuilder()
        .setValuesCrc32((int) values.getValue())
        .setProbabilitiesCrc32((int) probabilities.getValue())
        .setRowLengthsCrc32((int) rowLengths.getValue())
        .setColumnsCrc32((int) columns.getValue())
        .setLabelsCrc32((int) labels.getValue())
        .build();
  }
}
