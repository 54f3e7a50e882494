package io.github.tailopt;

import static io.github.tailopt.Market.LEAST_CVAR;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import io.github.tailopt.v1.RegressStart;
import io.github.tailopt.v1.RegressionKind;
import io.github.tailopt.v1.RegressionProblem;
import io.github.tailopt.v1.ScenarioSet;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

final class FormsTest {
  private static final List<String> NAMES = List.of("A", "B", "C", "D");
  private static final double[] PREMIUMS = {0.1, 0.15, 0.2, 0.12};

  @TempDir private Path folder;

  @Test
  void sparseRowsWithOffsetsGiveTheAnswerOfTheirDenseGains() {
    try (var server = new Server(folder); var client = TailoptClient.connect(server.address())) {
      for (int count : new int[] {200, 60_000}) {
        Random random = new Random(count);
        double[][] gains = new double[count][];
        int[] starts = new int[count + 1];
        int[] columns = new int[4 * count];
        float[] singles = new float[4 * count];
        int entries = 0;
        for (int i = 0; i < count; i++) {
          gains[i] = PREMIUMS.clone();
          for (int j = random.nextInt(6); j < 4; j += 1 + random.nextInt(6)) {
            columns[entries] = j;
            singles[entries] = -random.nextFloat();
            gains[i][j] += singles[entries++];
          }
          starts[i + 1] = entries;
        }
        int[] listed = Arrays.copyOf(columns, entries);
        double[] doubles = IntStream.range(0, entries).mapToDouble(e -> singles[e]).toArray();
        double want = client.solve(Scenarios.of(NAMES, gains), LEAST_CVAR).join().getObjective();

        Scenarios sparse = Scenarios.sparse(NAMES, starts, listed, doubles).withOffsets(PREMIUMS);
        assertEquals(want, client.solve(sparse, LEAST_CVAR).join().getObjective(), 1e-7);

        List<String> years = IntStream.range(0, count).mapToObj(i -> "année " + i).toList();
        ScenarioSet set = client.scenarioSets().upload(
            Scenarios.sparse(NAMES, starts, listed, Arrays.copyOf(singles, entries)).withOffsets(PREMIUMS).withLabels(years));
        assertTrue(set.getSparse() && set.getSinglePrecision());
        assertEquals(want, client.solve(Scenarios.stored(set.getId()), LEAST_CVAR).join().getObjective(), 1e-7);
        assertEquals(years, client.scenarioSets().labels(set.getId(), LongStream.range(0, count).boxed().toList()));
      }
    }
  }

  @Test
  void eachOfSeveralResponsesGetsItsOwnFit() {
    double[][] rows = {{0, 1, 5}, {1, 3, 4}, {2, 5, 3}, {3, 7, 2}};
    var problem = RegressionProblem.newBuilder()
        .addAllResponses(List.of("falling", "rising"))
        .setKind(RegressionKind.REGRESSION_KIND_LEAST_SQUARES);
    try (var server = new Server(folder); var client = TailoptClient.connect(server.address())) {
      var start = RegressStart.newBuilder().setProblem(problem).build();
      var answers = client.regress(Scenarios.of(List.of("x", "rising", "falling"), rows), start, unused -> {}).join();
      assertEquals(-1, answers.getResponses(0).getCoefficients(0).getValue(), 1e-12);
      assertEquals(2, answers.getResponses(1).getCoefficients(0).getValue(), 1e-12);
    }
  }

  @Test
  void partsThatDoNotFitAreRefused() {
    double[] one = {1};
    Scenarios row = Scenarios.sparse(NAMES, new int[] {0, 1}, new int[] {2}, one);
    assertThrows(IllegalArgumentException.class, () -> row.withOffsets(one));
    assertThrows(IllegalArgumentException.class, () -> row.withLabels(NAMES));
    assertThrows(IllegalArgumentException.class, () -> Scenarios.sparse(NAMES, new int[] {0, 2}, new int[] {2}, one));
    assertThrows(IllegalArgumentException.class, () -> Scenarios.sparse(NAMES, new int[] {0, 2, 1}, new int[] {2}, one));
  }
}
