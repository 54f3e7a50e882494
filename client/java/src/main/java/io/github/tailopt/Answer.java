package io.github.tailopt;

import com.google.protobuf.ByteString;
import com.google.protobuf.Message;
import io.github.tailopt.v1.EnvelopeChunk;
import io.github.tailopt.v1.FrontierPoint;
import io.github.tailopt.v1.FrontierResult;
import io.github.tailopt.v1.Progress;
import io.github.tailopt.v1.RegressBatch;
import io.github.tailopt.v1.RegressResult;
import io.github.tailopt.v1.SolveResult;
import java.nio.ByteOrder;
import java.nio.DoubleBuffer;
import java.util.Map;
import java.util.TreeMap;

/**
 * Gathers the responses of a long call, or of the job that stands for it, and puts back into the result
 * what was sent ahead of it. A job may send a part again after a crash.
 */
final class Answer {
  private final Listener listener;
  private final Map<Integer, FrontierPoint> points = new TreeMap<>();
  private final Map<Integer, Map<Long, ByteString>> envelopes = new TreeMap<>();
  private final Map<Integer, RegressResult> responses = new TreeMap<>();
  private volatile Message result;

  Answer(Listener listener) {
    this.listener = listener;
  }

  /** Returns the result, or null if none has come. */
  Message result() {
    return result;
  }

  void take(Message response) {
    Object part = kindOf(response);
    if (part instanceof Progress progress) {
      listener.onProgress(progress);
    } else if (part instanceof EnvelopeChunk chunk) {
      envelopes
          .computeIfAbsent(chunk.getEnvelope(), unused -> new TreeMap<>())
          .put(chunk.getFirstRow(), chunk.getFloat64Weights());
    } else if (part instanceof FrontierPoint point) {
      FrontierPoint whole = point.toBuilder().setResult(withEnvelopes(point.getResult())).build();
      points.put(whole.getIndex(), whole);
      listener.onPoint(whole);
    } else if (part instanceof SolveResult solved) {
      result = withEnvelopes(solved);
    } else if (part instanceof FrontierResult frontier) {
      result = frontier.toBuilder().addAllPoints(points.values()).build();
    } else if (part instanceof RegressBatch batch) {
      for (int k = 0; k < batch.getResultsCount(); k++) {
        responses.put(batch.getFirst() + k, batch.getResults(k));
      }
    } else if (part instanceof RegressResult regression) {
      result = regression.toBuilder().addAllResponses(responses.values()).build();
    } else if (part instanceof Message other) {
      result = other;
    }
  }

  /** Returns what the message's oneof holds, or null. */
  static Object kindOf(Message message) {
    var field = message.getOneofFieldDescriptor(message.getDescriptorForType().getRealOneofs().get(0));
    return field == null ? null : message.getField(field);
  }

  private SolveResult withEnvelopes(SolveResult solved) {
    SolveResult.Builder whole = solved.toBuilder();
    for (int i = 0; i < solved.getEnvelopesCount(); i++) {
      var envelope = whole.getEnvelopesBuilder(i);
      for (ByteString bytes : envelopes.getOrDefault(i, Map.of()).values()) {
        DoubleBuffer weights = bytes.asReadOnlyByteBuffer().order(ByteOrder.LITTLE_ENDIAN).asDoubleBuffer();
        while (weights.hasRemaining()) {
          envelope.addWeights(weights.get());
        }
      }
    }
    envelopes.clear();
    return whole.build();
  }
}
