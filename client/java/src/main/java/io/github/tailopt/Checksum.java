package io.github.tailopt;

import io.github.tailopt.v1.ScenarioChecksum;
import io.github.tailopt.v1.ScenarioChunk;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.FloatBuffer;
import java.util.zip.CRC32;

/** The checksum of a set, which is that of its numbers as doubles, whichever way they travel. */
final class Checksum {
  private final CRC32 values = new CRC32();
  private final CRC32 probabilities = new CRC32();
  private final ByteBuffer doubles = Chunks.allocate(1 << 16);

  void add(ScenarioChunk chunk) {
    values.update(chunk.getFloat64Values().asReadOnlyByteBuffer());
    probabilities.update(chunk.getFloat64Probabilities().asReadOnlyByteBuffer());
    FloatBuffer singles =
        chunk.getFloat32Values().asReadOnlyByteBuffer().order(ByteOrder.LITTLE_ENDIAN).asFloatBuffer();
    while (singles.hasRemaining()) {
      doubles.clear();
      while (singles.hasRemaining() && doubles.hasRemaining()) {
        doubles.putDouble(singles.get());
      }
      values.update(doubles.flip());
    }
  }

  ScenarioChecksum value() {
    return ScenarioChecksum.newBuilder()
        .setValuesCrc32((int) values.getValue())
        .setProbabilitiesCrc32((int) probabilities.getValue())
        .build();
  }
}
