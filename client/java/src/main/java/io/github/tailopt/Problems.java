package io.github.tailopt;

import io.github.tailopt.v1.Measure;
import io.github.tailopt.v1.Problem;
import io.github.tailopt.v1.Range;
import io.github.tailopt.v1.Risk;

/** The two commonest problems, as builders to add limits to. */
public final class Problems {
  private Problems() {}

  /** Least risk, long only and fully invested. A measure without a level takes zero. */
  public static Problem.Builder longOnly(Measure measure, double level) {
    return leastRisk(measure, level)
        .setBudget(Range.newBuilder().setMin(1).setMax(1))
        .setBounds(Range.newBuilder().setMin(0));
  }

  /** Least risk, holding one unit of the book and trading the other instruments freely. */
  public static Problem.Builder hedge(String book, Measure measure, double level) {
    return leastRisk(measure, level).putFixed(book, 1);
  }

  private static Problem.Builder leastRisk(Measure measure, double level) {
    return Problem.newBuilder().setRisk(Risk.newBuilder().setMeasure(measure).setLevel(level));
  }
}
