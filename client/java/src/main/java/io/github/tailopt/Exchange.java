package io.github.tailopt;

import io.grpc.CallOptions;
import io.grpc.Channel;
import io.grpc.ClientCall;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.Status;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;

/**
 * One call that streams. A sender waits while the network is full, so nothing piles up in memory.
 *
 * <p>A request is serialised before {@link #send} returns, which is what lets {@link Chunks} reuse its
 * buffer. That holds because the channel does not retry, and because a call is ready only once it has a
 * connection.
 */
final class Exchange<Q, P> extends ClientCall.Listener<P> {
  /** Leaves room for one chunk to be prepared while another is on the wire. */
  private static final CallOptions OPTIONS = CallOptions.DEFAULT.withOnReadyThreshold(1 << 20);

  /** Completes when the call has ended. Completing it from outside cancels the call. */
  final CompletableFuture<Void> done = new CompletableFuture<>();

  private final ClientCall<Q, P> call;
  private final Consumer<P> receiver;

  private Exchange(ClientCall<Q, P> call, Consumer<P> receiver) {
    this.call = call;
    this.receiver = receiver;
  }

  /** Starts a call with its first request. The receiver gets the responses one at a time. */
  static <Q, P> Exchange<Q, P> open(Channel channel, MethodDescriptor<Q, P> method, Q first, Consumer<P> receiver) {
    Exchange<Q, P> exchange = new Exchange<>(channel.newCall(method, OPTIONS), receiver);
    synchronized (exchange) {
      exchange.call.start(exchange, new Metadata());
      exchange.call.request(2); // A call with one response needs room to see that there is no second.
      exchange.call.sendMessage(first);
      if (method.getType().clientSendsOneMessage()) {
        exchange.call.halfClose();
      }
    }
    exchange.done.whenComplete((unused, failure) -> exchange.end());
    return exchange;
  }

  /** Waits for room and sends. Returns false if the call has ended. */
  synchronized boolean send(Q request) throws InterruptedException {
    while (!done.isDone() && !call.isReady()) {
      wait();
    }
    return sendNow(request);
  }

  synchronized boolean sendNow(Q request) {
    if (done.isDone()) {
      return false;
    }
    call.sendMessage(request);
    return true;
  }

  synchronized void endRequests() {
    if (!done.isDone()) {
      call.halfClose();
    }
  }

  private synchronized void end() {
    call.cancel("abandoned by the caller", null);
    notifyAll();
  }

  @Override
  public synchronized void onReady() {
    notifyAll();
  }

  @Override
  public void onMessage(P response) {
    try {
      if (!done.isDone()) {
        receiver.accept(response);
        call.request(1);
      }
    } catch (RuntimeException | Error failure) {
      done.completeExceptionally(failure);
    }
  }

  @Override
  public void onClose(Status status, Metadata trailers) {
    if (status.isOk()) {
      done.complete(null);
    } else {
      done.completeExceptionally(TailoptException.of(status.asRuntimeException(trailers)));
    }
  }
}
