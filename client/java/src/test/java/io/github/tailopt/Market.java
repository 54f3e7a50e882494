package io.github.tailopt;

import io.github.tailopt.v1.Measure;
import io.github.tailopt.v1.Position;
import io.github.tailopt.v1.Problem;
import io.github.tailopt.v1.SolveStart;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;

/** Returns with a common factor. Each is exact in single precision. */
record Market(List<String> names, double[][] rows) {
  static final Problem LEAST_CVAR = Problems.longOnly(Measure.MEASURE_CVAR, 0.9).build();
  static final Market SMALL = of(500, 4);
  /** Several chunks, and several pages of anything that comes by the row. */
  static final Market LARGE = of(210_000, 3);
  /** On this market, {@link #ENDLESS} runs for far longer than any test waits. */
  static final Market WIDE = of(3000, 80);
  static final SolveStart ENDLESS =
      SolveStart.newBuilder().setProblem(LEAST_CVAR.toBuilder().setMaxPositions(12)).build();

  static Market of(int count, int columns) {
    Random random = new Random(1);
    double[][] rows = new double[count][columns];
    for (double[] row : rows) {
      double factor = 0.003 * random.nextGaussian();
      Arrays.setAll(row, j -> (float) (factor + 0.01 * random.nextGaussian() + 0.002 * j / columns));
    }
    return new Market(IntStream.range(0, columns).mapToObj(j -> "S" + j).toList(), rows);
  }

  Scenarios scenarios() {
    return Scenarios.of(names, rows);
  }

  double[] losses(List<Position> positions) {
    return Arrays.stream(rows)
        .mapToDouble(row -> -positions.stream().mapToDouble(p -> p.getValue() * row[names.indexOf(p.getName())]).sum())
        .toArray();
  }

  /** CVaR at 0.9 by its definition: the mean of the worst tenth. */
  static double cvar(double[] losses) {
    return Arrays.stream(losses).sorted().skip(losses.length / 10 * 9).average().orElseThrow();
  }

  static double mean(List<Double> weights, double[] losses) {
    return IntStream.range(0, losses.length).mapToDouble(i -> weights.get(i) * losses[i]).sum();
  }
}
