package io.github.tailopt;

import static io.github.tailopt.Market.ENDLESS;
import static io.github.tailopt.Market.LARGE;
import static io.github.tailopt.Market.LEAST_CVAR;
import static io.github.tailopt.Market.SMALL;
import static io.github.tailopt.Market.WIDE;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import io.github.tailopt.v1.CreateScenarioSetRequest;
import io.github.tailopt.v1.Job;
import io.github.tailopt.v1.JobSpec;
import io.github.tailopt.v1.JobState;
import io.github.tailopt.v1.OptionBook;
import io.github.tailopt.v1.ScenarioSet;
import io.github.tailopt.v1.SimulateScenarioSetRequest;
import io.github.tailopt.v1.Simulation;
import io.github.tailopt.v1.SolveResult;
import io.github.tailopt.v1.SolveStart;
import io.github.tailopt.v1.SubmitJobRequest;
import io.grpc.Status;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.function.Executable;
import org.junit.jupiter.api.io.TempDir;

@Timeout(value = 180, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
final class ServiceTest {
  @TempDir private Path folder;

  private static void assertFails(Status.Code code, Executable call) {
    assertEquals(code, assertThrows(TailoptException.class, call).code());
  }

  @Test
  void messagesKeepWithinASmallLimit() {
    // Under the default limit the first would travel in one message.
    for (int rows : new int[] {20_000, 100_000}) {
      double[][] gains = IntStream.range(0, rows).mapToObj(i -> new double[] {1 + i % 2, 3}).toArray(double[][]::new);
      Scenarios scenarios = Scenarios.of(List.of("A", "B"), gains);
      var spec = JobSpec.newBuilder().setSolve(SolveStart.newBuilder().setProblem(LEAST_CVAR)).build();
      try (var server = new Server(folder, "--max-message-bytes=256KiB");
          var client = TailoptClient.connect(server.address())) {
        assertEquals(-3, client.solve(scenarios, LEAST_CVAR).join().getObjective(), 1e-6);
        Job job = client.jobs().submit(scenarios, SubmitJobRequest.newBuilder().setSpec(spec).build());
        assertTrue(job.getScenarioSetId().startsWith("set-"));
      }
    }
  }

  @Test
  void setsAreKeptListedAndDeleted() {
    try (var server = new Server(folder); var client = TailoptClient.connect(server.address())) {
      ScenarioSets sets = client.scenarioSets();
      var keyed = CreateScenarioSetRequest.newBuilder().setRequestId("june").build();
      ScenarioSet set = sets.upload(SMALL.scenarios(), keyed);
      assertEquals(set, sets.upload(SMALL.scenarios(), keyed));
      double[][] other = SMALL.rows().clone();
      other[9] = other[8];
      assertFails(Status.Code.ALREADY_EXISTS, () -> sets.upload(Scenarios.of(SMALL.names(), other), keyed));

      var simulation = Simulation.newBuilder().setRowCount(10).setOptionBook(OptionBook.getDefaultInstance());
      ScenarioSet drawn = sets.simulate(SimulateScenarioSetRequest.newBuilder().setSimulation(simulation).build());
      assertEquals(List.of(drawn.getId(), set.getId()), sets.list().map(ScenarioSet::getId).toList());
      sets.delete(set.getId());
      assertFails(Status.Code.NOT_FOUND, () -> sets.get(set.getId()));
    }
  }

  @Test
  void aBrokenUploadIsFinishedUnderItsRequestId() {
    try (var server = new Server(folder); var client = TailoptClient.connect(server.address())) {
      var keyed = CreateScenarioSetRequest.newBuilder().setRequestId("june").build();
      Iterable<double[]> crashing = () -> IntStream.range(0, LARGE.rows().length)
          .mapToObj(i -> {
            if (i == 200_000) {
              server.restart();
            }
            return LARGE.rows()[i];
          })
          .iterator();
      ScenarioSets sets = client.scenarioSets();
      assertFails(Status.Code.UNAVAILABLE, () -> sets.upload(Scenarios.of(LARGE.names(), crashing), keyed));
      try (var other = TailoptClient.connect(server.address())) {
        ScenarioSet set = other.scenarioSets().upload(Scenarios.of(LARGE.names(), List.of(LARGE.rows())), keyed);
        assertEquals(other.scenarioSets().upload(LARGE.scenarios()).getChecksum(), set.getChecksum());
        assertEquals(2, other.scenarioSets().list().count());
      }
    }
  }

  @Test
  void aJobGivesItsCallsAnswer() {
    try (var server = new Server(folder); var client = TailoptClient.connect(server.address())) {
      Jobs jobs = client.jobs();
      var spec = JobSpec.newBuilder().setSolve(SolveStart.newBuilder().setProblem(LEAST_CVAR));
      var request = SubmitJobRequest.newBuilder().setSpec(spec).setRequestId("once").build();
      String id = jobs.submit(LARGE.scenarios(), request).getId();
      assertEquals(id, jobs.submit(LARGE.scenarios(), request).getId());
      assertEquals(
          client.solve(LARGE.scenarios(), LEAST_CVAR).join().getObjective(),
          jobs.watch(id, SolveResult.class, Listener.NONE).join().getObjective(),
          1e-12);
      assertEquals(List.of(id), jobs.list().map(Job::getId).toList());
      jobs.delete(id);
      assertFails(Status.Code.NOT_FOUND, () -> {
        throw SolveTest.failure(jobs.watch(id, SolveResult.class, Listener.NONE));
      });
    }
  }

  @Test
  void aWatchOutlastsItsServer() {
    try (var server = new Server(folder); var client = TailoptClient.connect(server.address())) {
      String id = client.jobs().submit(WIDE.scenarios(), JobSpec.newBuilder().setSolve(ENDLESS).build()).getId();
      List<Long> seen = new ArrayList<>();
      CompletableFuture<Void> feasible = new CompletableFuture<>();
      var watch = client.jobs().watch(id, SolveResult.class, event -> {
        seen.add(event.getSequence());
        if (event.hasUpperBound()) {
          feasible.complete(null);
        }
      });
      CompletableFuture.anyOf(feasible, watch).join();
      server.restart();
      try (var other = TailoptClient.connect(server.address())) {
        other.jobs().cancel(id);
        // Whether a job has an answer after such an end depends on where the crash caught it.
        String outcome = outcome(watch);
        List<Long> all = new ArrayList<>();
        assertEquals(outcome(other.jobs().watch(id, SolveResult.class, e -> all.add(e.getSequence()))), outcome);
        assertEquals(all, seen);
        assertEquals(JobState.JOB_STATE_CANCELLED, other.jobs().get(id).getState());
      }
    }
  }

  private static String outcome(CompletableFuture<SolveResult> watch) {
    return watch.handle((result, failure) -> String.valueOf(failure == null ? result : failure)).join();
  }

  @Test
  void aWatchGivesUpOnAServerThatStaysAway() {
    Server server = new Server(folder);
    server.close();
    try (var client = TailoptClient.builder(server.address()).reconnectTimeout(Duration.ofMillis(300)).build()) {
      assertFails(Status.Code.UNAVAILABLE, () -> {
        throw SolveTest.failure(client.jobs().watch("job-lost", SolveResult.class, Listener.NONE));
      });
    }
  }

  @Test
  void mutualTlsAndTokens() throws IOException {
    Server.run(folder, "openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-days", "1", "-subj", "/CN=ann",
        "-addext", "subjectAltName=IP:127.0.0.1", "-keyout", "key.pem", "-out", "cert.pem");
    Path certificate = folder.resolve("cert.pem");
    Path key = folder.resolve("key.pem");
    String token = "a-token-for-this-test-alone";
    Path tokens = Files.writeString(folder.resolve("tokens"), "ann " + token + "\n");
    try (var server = new Server(folder,
        "--tls-cert=" + certificate, "--tls-key=" + key, "--tls-client-ca=" + certificate, "--tokens-file=" + tokens)) {
      ClientBuilder builder = TailoptClient.builder(server.address()).trust(certificate).token(token);
      try (var anonymous = builder.build()) {
        assertFails(Status.Code.UNAVAILABLE, anonymous::serverInfo);
      }
      try (var client = builder.identity(certificate, key).build()) {
        assertTrue(client.solve(LARGE.scenarios(), LEAST_CVAR).join().hasObjective());
      }
      try (var impostor = builder.token(token + "!").build()) {
        assertFails(Status.Code.UNAUTHENTICATED, impostor::serverInfo);
      }
    }
  }

  @Test
  void aTokenDoesNotLeaveTheMachineInPlainText() {
    // The refusal comes before any connection is made.
    assertThrows(IllegalStateException.class, TailoptClient.builder("risk.invalid:50051").token("secret")::build);
  }
}
