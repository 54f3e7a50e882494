package io.github.tailopt;

import io.github.tailopt.v1.GetServerInfoRequest;
import io.github.tailopt.v1.SolverServiceGrpc;
import io.grpc.Channel;
import io.grpc.ManagedChannel;
import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.function.Supplier;

/** What the parts of a client share: the channel, the threads, and the handling of failures. */
final class Connection {
  private static final long RETRY_MILLIS = 200;
  private static final int CHUNK_BYTES = 512 << 10;
  /** How long the limit on messages is remembered. The server may be started again with another. */
  private static final Duration LIMIT_LIFE = Duration.ofMinutes(1);

  private record Room(int bytes, long learnt) {}

  final Channel channel;
  final ExecutorService threads = Executors.newCachedThreadPool(work -> {
    Thread thread = new Thread(work, "tailopt-client");
    thread.setDaemon(true);
    return thread;
  });

  private final ManagedChannel managed;
  private final Duration patience;
  private volatile Room room;

  Connection(ManagedChannel channel, Duration patience) {
    this.channel = channel;
    this.managed = channel;
    this.patience = patience;
  }

  /** Makes a call on a blocking stub. */
  static <T> T call(Supplier<T> call) {
    try {
      return call.get();
    } catch (StatusRuntimeException failure) {
      throw TailoptException.of(failure);
    }
  }

  /** Returns the most scenarios for one message: half the server's limit leaves the rest of a request room. */
  int chunkBytes() {
    Room known = room;
    if (known != null && System.nanoTime() - known.learnt() < LIMIT_LIFE.toNanos()) {
      return known.bytes();
    }
    var request = GetServerInfoRequest.newBuilder().setLimitsOnly(true).build();
    try {
      int limit = SolverServiceGrpc.newBlockingStub(channel).getServerInfo(request).getLimits().getMaxMessageBytes();
      known = new Room(Math.min(CHUNK_BYTES, limit / 2), System.nanoTime());
      room = known;
      return known.bytes();
    } catch (StatusRuntimeException unanswered) {
      return CHUNK_BYTES; // The call that follows reports what is wrong.
    }
  }

  /** Makes a call after the connection has broken, waiting for a server to answer again. */
  <T> T callOnceBack(Supplier<T> call) throws InterruptedException {
    long start = System.nanoTime();
    while (true) {
      Thread.sleep(RETRY_MILLIS);
      managed.resetConnectBackoff(); // Left alone, it grows to two minutes.
      try {
        return call(call);
      } catch (TailoptException failure) {
        if (!isPassing(failure) || Duration.ofNanos(System.nanoTime() - start).compareTo(patience) >= 0) {
          throw failure;
        }
      }
    }
  }

  /** Whether trying again may help. */
  boolean isPassing(TailoptException failure) {
    return failure.code() == Status.Code.UNAVAILABLE && !managed.isShutdown();
  }

  /** Waits for a call to end, throws its failure as it is, and abandons it on an interrupt. */
  static void await(CompletableFuture<?> done) throws InterruptedException {
    try {
      done.get();
    } catch (ExecutionException wrapped) {
      if (wrapped.getCause() instanceof Error error) {
        throw error;
      }
      throw (RuntimeException) wrapped.getCause();
    } finally {
      done.cancel(false);
    }
  }

  void close() {
    managed.shutdownNow();
    threads.shutdown();
  }
}
