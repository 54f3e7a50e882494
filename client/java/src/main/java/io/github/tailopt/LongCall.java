package io.github.tailopt;

import com.google.protobuf.Message;
import io.github.tailopt.v1.ScenarioChunk;
import io.github.tailopt.v1.StopRequest;
import io.grpc.MethodDescriptor;
import io.grpc.Status;
import java.util.function.Function;

/**
 * The shape that solves, frontiers, regressions and studies share: a start, chunks and perhaps a stop in;
 * progress and one result out. It is given a way to wrap each of the two later kinds of request.
 */
record LongCall<Q, P extends Message, R>(
    MethodDescriptor<Q, P> method, Function<ScenarioChunk, Q> chunk, Function<StopRequest, Q> stop, Class<R> result) {

  Computation<R> start(Connection connection, Q first, Scenarios scenarios, Listener listener) {
    Answer answer = new Answer(listener);
    Exchange<Q, P> exchange = Exchange.open(connection.channel, method, first, answer::take);
    Computation<R> computation =
        new Computation<>(() -> exchange.sendNow(stop.apply(StopRequest.getDefaultInstance())));
    computation.whenComplete((unused, failure) -> exchange.done.cancel(false));
    exchange.done.whenComplete((unused, failure) -> {
      if (failure != null) {
        computation.completeExceptionally(failure);
      } else if (answer.result() == null) {
        computation.completeExceptionally(
            new TailoptException(Status.Code.INTERNAL, "the server ended the call without a result"));
      } else {
        computation.complete(result.cast(answer.result()));
      }
    });
    if (!scenarios.isStored()) {
      connection.threads.execute(() -> upload(connection, exchange, scenarios));
    }
    return computation;
  }

  private void upload(Connection connection, Exchange<Q, P> exchange, Scenarios scenarios) {
    try {
      Chunks chunks = new Chunks(scenarios, connection.chunkBytes(), false);
      for (ScenarioChunk next = chunks.next(); next != null; next = chunks.next()) {
        if (!exchange.send(chunk.apply(next))) {
          return;
        }
      }
      exchange.send(chunk.apply(ScenarioChunk.newBuilder().setFirstRow(chunks.rowCount()).setLast(true).build()));
    } catch (InterruptedException | RuntimeException | Error failure) {
      exchange.done.completeExceptionally(failure);
    }
  }
}
