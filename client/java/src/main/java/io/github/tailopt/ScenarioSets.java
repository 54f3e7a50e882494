package io.github.tailopt;

import static io.github.tailopt.Connection.call;

import io.github.tailopt.v1.CreateScenarioSetRequest;
import io.github.tailopt.v1.DeleteScenarioSetRequest;
import io.github.tailopt.v1.GetScenarioLabelsRequest;
import io.github.tailopt.v1.GetScenarioSetRequest;
import io.github.tailopt.v1.ListScenarioSetsRequest;
import io.github.tailopt.v1.ListScenarioSetsResponse;
import io.github.tailopt.v1.ScenarioChunk;
import io.github.tailopt.v1.ScenarioSet;
import io.github.tailopt.v1.ScenarioSetServiceGrpc;
import io.github.tailopt.v1.ScenarioSetState;
import io.github.tailopt.v1.ScenarioSource;
import io.github.tailopt.v1.SimulateScenarioSetRequest;
import io.github.tailopt.v1.UploadFinish;
import io.github.tailopt.v1.UploadScenariosRequest;
import io.grpc.Status;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Function;
import java.util.stream.Stream;

/** The caller's stored scenario sets. Every method blocks, and throws {@link TailoptException}. */
public final class ScenarioSets {
  private static final int UPLOAD_ATTEMPTS = 10;
  private static final int LABELS_PER_CALL = 10_000;

  private final Connection connection;
  private final ScenarioSetServiceGrpc.ScenarioSetServiceBlockingStub stub;

  ScenarioSets(Connection connection) {
    this.connection = connection;
    stub = ScenarioSetServiceGrpc.newBlockingStub(connection.channel);
  }

  /** Stores scenarios, checked by checksum. Arrays and buffers resume by themselves if the connection breaks. */
  public ScenarioSet upload(Scenarios scenarios) {
    return upload(scenarios, CreateScenarioSetRequest.getDefaultInstance());
  }

  /**
   * Stores scenarios under the display name, request id and temporary flag of {@code details}. Repeating a
   * call that has a request id resumes it, from another process too, or returns the finished set.
   */
  public ScenarioSet upload(Scenarios scenarios, CreateScenarioSetRequest details) {
    if (scenarios.isStored()) {
      throw new IllegalArgumentException("the scenarios are stored already");
    }
    var request = details.toBuilder()
        .setHeader(scenarios.header())
        .setHasProbabilities(scenarios.probabilities != null)
        .setHasLabels(scenarios.labels != null);
    ScenarioSet created = call(() -> stub.createScenarioSet(request.build())).getScenarioSet();
    try {
      return fill(created, scenarios);
    } catch (InterruptedException interrupt) {
      Thread.currentThread().interrupt();
      throw new TailoptException(Status.Code.CANCELLED, "the upload was interrupted");
    } catch (RuntimeException failure) {
      // With a request id the caller can come back for the rest. Without one, nobody will.
      if (details.getRequestId().isEmpty()) {
        discard(created.getId());
      }
      throw failure;
    }
  }

  /** Draws a set on the server. */
  public ScenarioSet simulate(SimulateScenarioSetRequest request) {
    return call(() -> stub.simulateScenarioSet(request)).getScenarioSet();
  }

  /** Describes a set. */
  public ScenarioSet get(String id) {
    return call(() -> stub.getScenarioSet(GetScenarioSetRequest.newBuilder().setId(id).build())).getScenarioSet();
  }

  /** Returns the labels of some rows of a set that has labels, such as the rows that a result names. */
  public List<String> labels(String id, List<Long> rows) {
    List<String> labels = new ArrayList<>();
    for (int from = 0; from < rows.size(); from += LABELS_PER_CALL) {
      List<Long> some = rows.subList(from, Math.min(from + LABELS_PER_CALL, rows.size()));
      var request = GetScenarioLabelsRequest.newBuilder().setId(id).addAllRows(some).build();
      labels.addAll(call(() -> stub.getScenarioLabels(request)).getLabelsList());
    }
    return labels;
  }

  /** Lists the sets, newest first, without their names. */
  public Stream<ScenarioSet> list() {
    return Pages.of(
            token -> stub.listScenarioSets(ListScenarioSetsRequest.newBuilder().setPageToken(token).build()),
            ListScenarioSetsResponse::getNextPageToken)
        .flatMap(page -> page.getScenarioSetsList().stream());
  }

  /** Deletes a set on which no job is queued or running. */
  public void delete(String id) {
    call(() -> stub.deleteScenarioSet(DeleteScenarioSetRequest.newBuilder().setId(id).build()));
  }

  /** Returns a source that one request can hold: large scenarios become a temporary set. */
  ScenarioSource place(Scenarios scenarios) {
    ScenarioSource whole = scenarios.isStored() ? scenarios.source() : scenarios.inline(connection.chunkBytes());
    if (whole != null) {
      return whole;
    }
    var details = CreateScenarioSetRequest.newBuilder().setTemporary(true).build();
    return Scenarios.stored(upload(scenarios, details).getId()).source();
  }

  /** Whether {@link #place} made a temporary set for the scenarios. */
  static boolean isTemporary(ScenarioSource placed, Scenarios scenarios) {
    return placed.hasScenarioSetId() && !scenarios.isStored();
  }

  /** Makes scenarios available to unary calls for the length of {@code use}. */
  <T> T lend(Scenarios scenarios, Function<ScenarioSource, T> use) {
    ScenarioSource source = place(scenarios);
    try {
      return call(() -> use.apply(source));
    } finally {
      if (isTemporary(source, scenarios)) {
        discard(source.getScenarioSetId());
      }
    }
  }

  void discard(String id) {
    try {
      delete(id);
    } catch (TailoptException ignored) {
      // The server lets unfinished and temporary sets expire.
    }
  }

  private ScenarioSet fill(ScenarioSet created, Scenarios scenarios) throws InterruptedException {
    ScenarioSet set = created;
    // An Iterable may not give the same rows twice.
    for (int left = scenarios.rowCount == 0 ? 1 : UPLOAD_ATTEMPTS; ; ) {
      try {
        return set.getState() == ScenarioSetState.SCENARIO_SET_STATE_READY
            ? confirm(set, scenarios)
            : send(set, scenarios);
      } catch (TailoptException failure) {
        if (--left == 0 || !connection.isPassing(failure)) {
          throw failure;
        }
      }
      set = connection.callOnceBack(() -> get(created.getId()));
    }
  }

  private ScenarioSet send(ScenarioSet set, Scenarios scenarios) throws InterruptedException {
    AtomicReference<ScenarioSet> stored = new AtomicReference<>();
    var exchange = Exchange.open(
        connection.channel,
        ScenarioSetServiceGrpc.getUploadScenariosMethod(),
        UploadScenariosRequest.newBuilder().setScenarioSetId(set.getId()).build(),
        response -> stored.set(response.getScenarioSet()));
    try {
      Chunks chunks = new Chunks(scenarios, connection.chunkBytes(), set.getHasLabels());
      Checksum checksum = new Checksum();
      for (ScenarioChunk chunk = chunks.next(); chunk != null && !exchange.done.isDone(); chunk = chunks.next()) {
        checksum.add(chunk);
        if (chunks.rowCount() > set.getRowCount()) {
          exchange.send(UploadScenariosRequest.newBuilder().setChunk(chunk).build());
        }
      }
      var finish = UploadFinish.newBuilder().setRowCount(chunks.rowCount()).setChecksum(checksum.value());
      exchange.send(UploadScenariosRequest.newBuilder().setFinish(finish).build());
      exchange.endRequests();
      Connection.await(exchange.done);
      return stored.get();
    } finally {
      exchange.done.cancel(false);
    }
  }

  private ScenarioSet confirm(ScenarioSet set, Scenarios scenarios) {
    Chunks chunks = new Chunks(scenarios, connection.chunkBytes(), set.getHasLabels());
    Checksum checksum = new Checksum();
    for (ScenarioChunk chunk = chunks.next(); chunk != null; chunk = chunks.next()) {
      checksum.add(chunk);
    }
    if (chunks.rowCount() != set.getRowCount() || !checksum.value().equals(set.getChecksum())) {
      throw new TailoptException(
          Status.Code.ALREADY_EXISTS, "the request id belongs to set " + set.getId() + ", which holds other scenarios");
    }
    return set;
  }
}
