package io.github.tailopt;

import static io.github.tailopt.Market.ENDLESS;
import static io.github.tailopt.Market.LARGE;
import static io.github.tailopt.Market.LEAST_CVAR;
import static io.github.tailopt.Market.SMALL;
import static io.github.tailopt.Market.WIDE;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertInstanceOf;
import static org.junit.jupiter.api.Assertions.assertSame;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import com.google.protobuf.util.JsonFormat;
import io.github.tailopt.v1.FrontierPoint;
import io.github.tailopt.v1.FrontierResult;
import io.github.tailopt.v1.FrontierStart;
import io.github.tailopt.v1.Method;
import io.github.tailopt.v1.Progress;
import io.github.tailopt.v1.SolveOptions;
import io.github.tailopt.v1.SolveResult;
import io.github.tailopt.v1.SolveStart;
import io.github.tailopt.v1.SolveStatus;
import io.github.tailopt.v1.StopReason;
import io.github.tailopt.v1.Sweep;
import io.grpc.Status;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.DoubleBuffer;
import java.nio.FloatBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

@Timeout(value = 180, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
final class SolveTest {
  private static Server server;
  private static TailoptClient client;

  @BeforeAll
  static void start(@TempDir Path folder) {
    server = new Server(folder, "--max-solves=1");
    client = TailoptClient.connect(server.address());
  }

  @AfterAll
  static void stop() {
    client.close();
    server.close();
  }

  static Throwable failure(CompletableFuture<?> future) {
    return assertThrows(CompletionException.class, future::join).getCause();
  }

  @Test
  void agreesWithTheGoClientAndTheDefinition(@TempDir Path folder) throws IOException {
    Stream<String> lines = Arrays.stream(SMALL.rows()).map(row -> Arrays.toString(row).replaceAll("[\\[\\] ]", ""));
    Files.write(folder.resolve("r.csv"), Stream.concat(Stream.of(String.join(",", SMALL.names())), lines).toList());
    SolveResult.Builder theirs = SolveResult.newBuilder();
    JsonFormat.parser()
        .merge(Server.run(folder, Server.BINARY, "optimize", "r.csv", "--measure=cvar", "--level=0.9", "--json"), theirs);

    SolveResult ours = client.solve(SMALL.scenarios(), LEAST_CVAR).join();
    assertEquals(SolveStatus.SOLVE_STATUS_OPTIMAL, ours.getStatus());
    assertEquals(theirs.getPositionsList(), ours.getPositionsList());
    assertEquals(theirs.getObjective(), ours.getObjective());
    assertEquals(Market.cvar(SMALL.losses(ours.getPositionsList())), ours.getObjective(), 1e-12);
  }

  @Test
  void everyFormGivesTheSameAnswer() {
    for (Market market : List.of(SMALL, LARGE)) {
      int size = market.rows().length * market.names().size();
      DoubleBuffer direct = ByteBuffer.allocateDirect(8 * (size + 1)).asDoubleBuffer().put(Double.NaN);
      FloatBuffer singles = FloatBuffer.allocate(size);
      for (double[] row : market.rows()) {
        direct.put(row);
        Arrays.stream(row).forEach(value -> singles.put((float) value));
      }
      double want = client.solve(market.scenarios(), LEAST_CVAR).join().getObjective();
      for (Scenarios form : List.of(
          Scenarios.of(market.names(), direct.position(1)),
          Scenarios.of(market.names(), singles.flip()),
          Scenarios.of(market.names(), Arrays.asList(market.rows())))) {
        assertEquals(want, client.solve(form, LEAST_CVAR).join().getObjective(), 1e-14);
        String id = client.scenarioSets().upload(form).getId();
        assertEquals(want, client.solve(Scenarios.stored(id), LEAST_CVAR).join().getObjective(), 1e-14);
      }
    }
  }

  @Test
  void rowsOfZeroProbabilityDoNotCount() {
    double[] weights = IntStream.range(0, LARGE.rows().length).mapToDouble(i -> i < 150_000 ? 0 : 3).toArray();
    Scenarios rest = Scenarios.of(LARGE.names(), Arrays.copyOfRange(LARGE.rows(), 150_000, weights.length));
    assertEquals(
        client.solve(rest, LEAST_CVAR).join().getObjective(),
        client.solve(LARGE.scenarios().withProbabilities(weights), LEAST_CVAR).join().getObjective(),
        1e-8);
  }

  @Test
  void progressEnclosesTheOptimum() {
    List<Progress> events = new ArrayList<>();
    var start = SolveStart.newBuilder()
        .setProblem(LEAST_CVAR)
        .setOptions(SolveOptions.newBuilder().setMethod(Method.METHOD_AGGREGATION));
    double optimum = client.solve(LARGE.scenarios(), start.build(), events::add).join().getObjective();
    events.removeIf(event -> !event.hasLowerBound() || !event.hasUpperBound());
    assertFalse(events.isEmpty());
    for (Progress event : events) {
      assertTrue(event.getLowerBound() <= optimum + 1e-12 && optimum <= event.getUpperBound() + 1e-12);
    }
  }

  @Test
  void aFrontierHasEachPointsOwnEnvelope() {
    List<FrontierPoint> heard = new ArrayList<>();
    var start = FrontierStart.newBuilder()
        .setProblem(LEAST_CVAR)
        .setSweep(Sweep.newBuilder().addLevels(0.9).addLevels(0.99))
        .setOptions(SolveOptions.newBuilder().setIncludeEnvelopes(true));
    FrontierResult frontier = client.frontier(LARGE.scenarios(), start.build(), new Listener() {
      @Override
      public void onProgress(Progress progress) {}

      @Override
      public void onPoint(FrontierPoint point) {
        heard.add(point);
      }
    }).join();
    assertEquals(2, heard.size());
    assertEquals(heard, frontier.getPointsList());
    for (FrontierPoint point : heard) {
      SolveResult result = point.getResult();
      double mean = Market.mean(result.getEnvelopes(0).getWeightsList(), LARGE.losses(result.getPositionsList()));
      assertEquals(result.getRisk(), mean, 1e-8);
    }
  }

  @Test
  void stoppingGivesTheBestAnswerSoFar() {
    Computation<SolveResult> solving = underWay();
    solving.stop();
    SolveResult result = solving.join();
    assertEquals(SolveStatus.SOLVE_STATUS_FEASIBLE, result.getStatus());
    assertEquals(StopReason.STOP_REASON_REQUESTED, result.getStoppedBy());
    assertEquals(Market.cvar(WIDE.losses(result.getPositionsList())), result.getObjective(), 1e-12);
  }

  @Test
  void cancellingFreesTheServersOnlyTurn() {
    assertTrue(underWay().cancel(true));
    assertTrue(client.solve(SMALL.scenarios(), LEAST_CVAR).join().hasObjective());
  }

  @Test
  void theServersErrorNamesTheCellAndEndsAnEndlessUpload() {
    Iterable<double[]> rows = () -> IntStream.iterate(0, i -> i + 1)
        .mapToObj(i -> new double[] {1, i == 70_000 ? Double.NaN : 2})
        .iterator();
    var error = assertInstanceOf(
        TailoptException.class, failure(client.solve(Scenarios.of(List.of("a", "b"), rows), LEAST_CVAR)));
    assertEquals(Status.Code.INVALID_ARGUMENT, error.code());
    assertEquals(List.of("70000", "b"), List.of(error.metadata().get("row"), error.metadata().get("column")));
  }

  @Test
  void theCallersOwnFaultsAreNeverSolvedInPart() {
    double[][] ragged = LARGE.rows().clone();
    ragged[200_000] = new double[2];
    assertEquals(
        "row 200000 has 2 values for 3 names",
        failure(client.solve(Scenarios.of(LARGE.names(), ragged), LEAST_CVAR)).getMessage());
    assertThrows(IllegalArgumentException.class, () -> Scenarios.of(SMALL.names(), DoubleBuffer.allocate(5)));
    assertThrows(IllegalArgumentException.class, () -> SMALL.scenarios().withProbabilities(new double[3]));

    RuntimeException thrown = new IllegalStateException();
    assertSame(thrown, failure(client.solve(WIDE.scenarios(), ENDLESS, event -> {
      throw thrown;
    })));
  }

  @Test
  void aCallIsFoundAndStoppedByItsId() {
    Computation<SolveResult> solving = underWay();
    String id = client.calls().list(false).get(0).getId();
    assertTrue(client.calls().cancel(id).getCancelRequested());
    assertTrue(solving.join().hasObjective());
    assertEquals("Solve", client.calls().get(id).getMethod());
    assertTrue(client.report(id).contains("stopped on request"));
  }

  private static Computation<SolveResult> underWay() {
    CompletableFuture<Void> feasible = new CompletableFuture<>();
    Computation<SolveResult> solving = client.solve(WIDE.scenarios(), ENDLESS, event -> {
      if (event.hasUpperBound()) {
        feasible.complete(null);
      }
    });
    CompletableFuture.anyOf(feasible, solving).join();
    return solving;
  }
}
