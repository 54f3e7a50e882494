package io.github.tailopt;

import io.github.tailopt.v1.AnalyticsServiceGrpc;
import io.github.tailopt.v1.FrontierRequest;
import io.github.tailopt.v1.FrontierResponse;
import io.github.tailopt.v1.FrontierResult;
import io.github.tailopt.v1.FrontierStart;
import io.github.tailopt.v1.GetReportRequest;
import io.github.tailopt.v1.GetServerInfoRequest;
import io.github.tailopt.v1.GetServerInfoResponse;
import io.github.tailopt.v1.Problem;
import io.github.tailopt.v1.RegressRequest;
import io.github.tailopt.v1.RegressResponse;
import io.github.tailopt.v1.RegressResult;
import io.github.tailopt.v1.RegressStart;
import io.github.tailopt.v1.RegressionServiceGrpc;
import io.github.tailopt.v1.ReportServiceGrpc;
import io.github.tailopt.v1.SolveRequest;
import io.github.tailopt.v1.SolveResponse;
import io.github.tailopt.v1.SolveResult;
import io.github.tailopt.v1.SolveStart;
import io.github.tailopt.v1.SolverServiceGrpc;
import io.github.tailopt.v1.StudyRequest;
import io.github.tailopt.v1.StudyResponse;
import io.github.tailopt.v1.StudyResult;
import io.github.tailopt.v1.StudyStart;

/**
 * Calls one server, from any number of threads.
 *
 * <pre>{@code
 * try (var client = TailoptClient.connect("localhost:50051")) {
 *   var problem = Problems.longOnly(Measure.MEASURE_CVAR, 0.95).build();
 *   SolveResult result = client.solve(Scenarios.of(names, returns), problem).join();
 * }
 * }</pre>
 *
 * <p>A long call returns at once and uploads in the background. Its scenarios replace any that its start
 * message names. Its future fails with a {@link TailoptException}, or with what the caller's own rows or
 * listener threw. An infeasible problem is an answer, not a failure.
 */
public final class TailoptClient implements AutoCloseable {
  private static final LongCall<SolveRequest, SolveResponse, SolveResult> SOLVE = new LongCall<>(
      SolverServiceGrpc.getSolveMethod(),
      chunk -> SolveRequest.newBuilder().setChunk(chunk).build(),
      stop -> SolveRequest.newBuilder().setStop(stop).build(),
      SolveResult.class);
  private static final LongCall<FrontierRequest, FrontierResponse, FrontierResult> FRONTIER = new LongCall<>(
      SolverServiceGrpc.getFrontierMethod(),
      chunk -> FrontierRequest.newBuilder().setChunk(chunk).build(),
      stop -> FrontierRequest.newBuilder().setStop(stop).build(),
      FrontierResult.class);
  private static final LongCall<RegressRequest, RegressResponse, RegressResult> REGRESS = new LongCall<>(
      RegressionServiceGrpc.getRegressMethod(),
      chunk -> RegressRequest.newBuilder().setChunk(chunk).build(),
      stop -> RegressRequest.newBuilder().setStop(stop).build(),
      RegressResult.class);
  private static final LongCall<StudyRequest, StudyResponse, StudyResult> STUDY = new LongCall<>(
      AnalyticsServiceGrpc.getStudyMethod(),
      chunk -> StudyRequest.newBuilder().setChunk(chunk).build(),
      stop -> StudyRequest.newBuilder().setStop(stop).build(),
      StudyResult.class);

  private final Connection connection;
  private final ScenarioSets sets;

  TailoptClient(Connection connection) {
    this.connection = connection;
    sets = new ScenarioSets(connection);
  }

  /** Returns a client of the server at {@code host:port}, in plain text and without a token. */
  public static TailoptClient connect(String address) {
    return builder(address).build();
  }

  /** Starts a client that needs TLS or a token. */
  public static ClientBuilder builder(String address) {
    return new ClientBuilder(address);
  }

  /** Solves a problem with the default options. */
  public Computation<SolveResult> solve(Scenarios scenarios, Problem problem) {
    return solve(scenarios, SolveStart.newBuilder().setProblem(problem).build(), Listener.NONE);
  }

  /** Solves a problem with options. */
  public Computation<SolveResult> solve(Scenarios scenarios, SolveStart start, Listener listener) {
    var first = SolveRequest.newBuilder().setStart(start.toBuilder().setScenarios(scenarios.source()));
    return SOLVE.start(connection, first.build(), scenarios, listener);
  }

  /** Solves a problem at each point of a sweep. */
  public Computation<FrontierResult> frontier(Scenarios scenarios, FrontierStart start, Listener listener) {
    var first = FrontierRequest.newBuilder().setStart(start.toBuilder().setScenarios(scenarios.source()));
    return FRONTIER.start(connection, first.build(), scenarios, listener);
  }

  /** Fits a regression at each of its levels. */
  public Computation<RegressResult> regress(Scenarios scenarios, RegressStart start, Listener listener) {
    var first = RegressRequest.newBuilder().setStart(start.toBuilder().setScenarios(scenarios.source()));
    return REGRESS.start(connection, first.build(), scenarios, listener);
  }

  /** Finds how many scenarios are enough. */
  public Computation<StudyResult> study(Scenarios scenarios, StudyStart start, Listener listener) {
    var first = StudyRequest.newBuilder().setStart(start.toBuilder().setScenarios(scenarios.source()));
    return STUDY.start(connection, first.build(), scenarios, listener);
  }

  /** Returns the calls that evaluate, describe, backtest and predict. */
  public Analytics analytics() {
    return new Analytics(connection, sets);
  }

  /** Returns the calls on stored scenario sets. */
  public ScenarioSets scenarioSets() {
    return sets;
  }

  /** Returns the calls on jobs. */
  public Jobs jobs() {
    return new Jobs(connection, sets);
  }

  /** Returns the calls that list and stop what is computing on the server. */
  public Calls calls() {
    return new Calls(connection);
  }

  /** Returns the result of a job or a call that has ended, as a self-contained HTML page. */
  public String report(String id) {
    var stub = ReportServiceGrpc.newBlockingStub(connection.channel);
    return Connection.call(() -> stub.getReport(GetReportRequest.newBuilder().setId(id).build())).getHtml();
  }

  /** Returns the server's version and limits. */
  public GetServerInfoResponse serverInfo() {
    var stub = SolverServiceGrpc.newBlockingStub(connection.channel);
    return Connection.call(() -> stub.getServerInfo(GetServerInfoRequest.getDefaultInstance()));
  }

  /** Ends the connection and the calls on it. Jobs go on. */
  @Override
  public void close() {
    connection.close();
  }
}
