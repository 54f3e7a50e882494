package io.github.tailopt;

import java.util.concurrent.CompletableFuture;

/**
 * The future result of a long call. {@link #stop} asks for the best answer so far. {@code cancel}
 * abandons the call and frees the server's memory and cores; so does a timeout set with {@code orTimeout}.
 *
 * @param <R> the result's message
 */
public final class Computation<R> extends CompletableFuture<R> {
  private final Runnable stop;

  Computation(Runnable stop) {
    this.stop = stop;
  }

  /** Asks the server to finish now with the best answer so far. Any thread may call this, a listener's too. */
  public void stop() {
    stop.run();
  }
}
