package io.github.tailopt;

import io.github.tailopt.v1.FrontierPoint;
import io.github.tailopt.v1.Progress;

/**
 * Hears of a long call or a job as it runs. Its methods are called one at a time, in order, on the
 * client's threads. An exception from one ends the wait with that exception.
 */
@FunctionalInterface
public interface Listener {
  /** Hears nothing. */
  Listener NONE = progress -> {};

  /** Takes the state of the work, at least once a second. */
  void onProgress(Progress progress);

  /** Takes each point of a frontier as it is solved. */
  default void onPoint(FrontierPoint point) {}
}
