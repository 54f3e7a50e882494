import com.google.protobuf.Duration;
import io.github.tailopt.Listener;
import io.github.tailopt.Problems;
import io.github.tailopt.Scenarios;
import io.github.tailopt.TailoptClient;
import io.github.tailopt.v1.Measure;
import io.github.tailopt.v1.SolveOptions;
import io.github.tailopt.v1.SolveStart;
import java.io.IOException;
import java.nio.DoubleBuffer;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;
import java.util.stream.IntStream;

/** The Java side of the upload benchmark: FORM ADDRESS ROWS COLUMNS. */
final class Upload {
  public static void main(String[] arguments) throws IOException {
    int rows = Integer.parseInt(arguments[2]);
    Scenarios scenarios = scenarios(arguments[0], rows, Integer.parseInt(arguments[3]));
    System.out.println("ready");
    System.in.read();
    var start = SolveStart.newBuilder()
        .setProblem(Problems.hedge("x0", Measure.MEASURE_CVAR, 0.99))
        .setOptions(SolveOptions.newBuilder().setTimeLimit(Duration.newBuilder().setNanos(1000)))
        .build();
    try (var client = TailoptClient.connect(arguments[1])) {
      Scenarios small = Scenarios.of(List.of("x0", "x1"), new double[][] {{1, 0}, {0, 1}});
      System.out.println(client.solve(small, start.getProblem()).join().getSolveSeconds());
      while (System.in.read() >= 0) {
        long began = System.nanoTime();
        var result = client.solve(scenarios, start, Listener.NONE).join();
        if (result.getRowCount() != rows) {
          throw new IllegalStateException("the server did not get every row");
        }
        System.out.println((System.nanoTime() - began) / 1e9 - result.getSolveSeconds());
      }
    }
  }

  private static Scenarios scenarios(String form, int rows, int columns) {
    List<String> names = IntStream.range(0, columns).mapToObj(j -> "x" + j).toList();
    var random = new SplittableRandom(0);
    double[][] values = form.equals("arrays") ? new double[rows][columns] : new double[1][rows * columns];
    for (double[] row : values) {
      Arrays.setAll(row, unused -> random.nextDouble());
    }
    return form.equals("arrays") ? Scenarios.of(names, values) : Scenarios.of(names, DoubleBuffer.wrap(values[0]));
  }
}
