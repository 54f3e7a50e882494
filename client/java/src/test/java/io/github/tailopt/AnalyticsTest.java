package io.github.tailopt;

import static io.github.tailopt.Market.LARGE;
import static io.github.tailopt.Market.SMALL;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import io.github.tailopt.v1.BacktestRequest;
import io.github.tailopt.v1.ColumnDescription;
import io.github.tailopt.v1.DescribeRequest;
import io.github.tailopt.v1.EvaluateRequest;
import io.github.tailopt.v1.ForecastKind;
import io.github.tailopt.v1.Forecaster;
import io.github.tailopt.v1.PredictRequest;
import io.github.tailopt.v1.RegressStart;
import io.github.tailopt.v1.RegressionKind;
import io.github.tailopt.v1.RegressionProblem;
import io.github.tailopt.v1.StudyStart;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

@Timeout(value = 180, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
final class AnalyticsTest {
  private static Server server;
  private static TailoptClient client;

  @BeforeAll
  static void start(@TempDir Path folder) {
    server = new Server(folder);
    client = TailoptClient.connect(server.address());
  }

  @AfterAll
  static void stop() {
    client.close();
    server.close();
  }

  @Test
  void evaluateWorksAtAnySizeAndLeavesNoSet() {
    var request = EvaluateRequest.newBuilder()
        .putPositions("S1", 2)
        .setRisk(Market.LEAST_CVAR.getRisk())
        .setIncludeEnvelope(true);
    var result = client.analytics().evaluate(LARGE.scenarios(), request.build());
    double[] losses = Arrays.stream(LARGE.rows()).mapToDouble(row -> -2 * row[1]).toArray();
    assertEquals(Market.cvar(losses), result.getRisk(), 1e-12);
    assertEquals(result.getRisk(), Market.mean(result.getEnvelopeList(), losses), 1e-12);
    assertEquals(0, client.scenarioSets().list().count());
  }

  @Test
  void describeJoinsItsPages() {
    var result = client.analytics().describe(SMALL.scenarios(), DescribeRequest.newBuilder().setPageSize(3).build());
    assertEquals(SMALL.names(), result.getColumnsList().stream().map(ColumnDescription::getName).toList());
  }

  @Test
  void backtestCountsExceedances() {
    var request = BacktestRequest.newBuilder()
        .setOutcome("S0")
        .setKind(ForecastKind.FORECAST_KIND_QUANTILE)
        .setLevel(0.5)
        .addForecasters(Forecaster.newBuilder().setColumn("S1"));
    assertEquals(
        Arrays.stream(SMALL.rows()).filter(row -> -row[0] > row[1]).count(),
        client.analytics().backtest(SMALL.scenarios(), request.build()).getForecasters(0).getExceedances());
  }

  @Test
  void aMedianLineIgnoresAnOutlierAndPredictsInPages() {
    double[][] rows = IntStream.range(0, 9)
        .mapToObj(x -> new double[] {x, x == 4 ? 100 : 1 + 2 * x})
        .toArray(double[][]::new);
    Scenarios data = Scenarios.of(List.of("x", "y"), rows);
    var problem =
        RegressionProblem.newBuilder().setResponse("y").setKind(RegressionKind.REGRESSION_KIND_QUANTILE).addLevels(0.5);
    var fit = client.regress(data, RegressStart.newBuilder().setProblem(problem).build(), Listener.NONE).join();
    var request = PredictRequest.newBuilder().setModel(fit.getModel()).setPageSize(4);
    var predicted = client.analytics().predict(data, request.build()).getPredictions(0);
    for (int x = 0; x < rows.length; x++) {
      assertEquals(1 + 2 * x, predicted.getValues(x), 1e-6);
    }
  }

  @Test
  void moreScenariosComeNearerTheOptimum() {
    var start = StudyStart.newBuilder().setLevel(0.95).addSampleSizes(100).addSampleSizes(10_000).setRepetitions(5);
    var sizes = client.study(SMALL.scenarios(), start.build(), Listener.NONE).join().getSampleSizesList();
    assertTrue(sizes.get(1).getSuboptimality().getMedian() < sizes.get(0).getSuboptimality().getMedian());
  }
}
