package io.github.tailopt;

import static io.github.tailopt.Connection.call;

import com.google.protobuf.Message;
import io.github.tailopt.v1.CancelJobRequest;
import io.github.tailopt.v1.DeleteJobRequest;
import io.github.tailopt.v1.GetJobRequest;
import io.github.tailopt.v1.Job;
import io.github.tailopt.v1.JobError;
import io.github.tailopt.v1.JobServiceGrpc;
import io.github.tailopt.v1.JobSpec;
import io.github.tailopt.v1.JobState;
import io.github.tailopt.v1.ListJobsRequest;
import io.github.tailopt.v1.ListJobsResponse;
import io.github.tailopt.v1.ScenarioSource;
import io.github.tailopt.v1.SubmitJobRequest;
import io.github.tailopt.v1.WatchJobRequest;
import io.github.tailopt.v1.WatchJobResponse;
import io.grpc.Status;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicReference;
import java.util.stream.Stream;

/**
 * The caller's jobs: long calls that outlive their connection and their server. Every method but
 * {@link #watch} blocks, and throws {@link TailoptException}.
 */
public final class Jobs {
  private final Connection connection;
  private final ScenarioSets sets;
  private final JobServiceGrpc.JobServiceBlockingStub stub;

  Jobs(Connection connection, ScenarioSets sets) {
    this.connection = connection;
    this.sets = sets;
    stub = JobServiceGrpc.newBlockingStub(connection.channel);
  }

  /** Queues work on the scenarios, which replace any that the spec names. */
  public Job submit(Scenarios scenarios, JobSpec spec) {
    return submit(scenarios, SubmitJobRequest.newBuilder().setSpec(spec).build());
  }

  /** Queues work with a display name or a request id. Repeating a request id returns the same job. */
  public Job submit(Scenarios scenarios, SubmitJobRequest request) {
    if (request.getSpec().getKindCase() == JobSpec.KindCase.KIND_NOT_SET) {
      throw new IllegalArgumentException("the spec names no work");
    }
    ScenarioSource source = sets.place(scenarios);
    SubmitJobRequest.Builder whole = request.toBuilder();
    JobSpec.Builder spec = whole.getSpecBuilder();
    var start = spec.getFieldBuilder(JobSpec.getDescriptor().findFieldByNumber(spec.getKindCase().getNumber()));
    start.setField(start.getDescriptorForType().findFieldByName("scenarios"), source);
    Job job = Job.getDefaultInstance();
    try {
      job = call(() -> stub.submitJob(whole.build())).getJob();
      return job;
    } finally {
      // A repeat gets the first job, on the first set. The server keeps a set that a job needs.
      if (ScenarioSets.isTemporary(source, scenarios) && !source.getScenarioSetId().equals(job.getScenarioSetId())) {
        sets.discard(source.getScenarioSetId());
      }
    }
  }

  /**
   * Follows a job from its first event to its result, and reconnects by itself with no gap or repeat.
   * Cancelling the future ends the watch and leaves the job running.
   *
   * @param type the class of the job's result, such as {@code SolveResult.class}
   */
  public <R extends Message> CompletableFuture<R> watch(String id, Class<R> type, Listener listener) {
    CompletableFuture<R> result = new CompletableFuture<>();
    connection.threads.execute(() -> {
      try {
        result.complete(type.cast(follow(id, listener, result)));
      } catch (InterruptedException | RuntimeException | Error failure) {
        result.completeExceptionally(failure);
      }
    });
    return result;
  }

  /** Describes a job. */
  public Job get(String id) {
    return call(() -> stub.getJob(GetJobRequest.newBuilder().setId(id).build())).getJob();
  }

  /** Lists the jobs, newest first. */
  public Stream<Job> list() {
    return Pages.of(
            token -> stub.listJobs(ListJobsRequest.newBuilder().setPageToken(token).build()),
            ListJobsResponse::getNextPageToken)
        .flatMap(page -> page.getJobsList().stream());
  }

  /** Tells a job to end with its best answer so far, without waiting for that. */
  public Job cancel(String id) {
    return call(() -> stub.cancelJob(CancelJobRequest.newBuilder().setId(id).build())).getJob();
  }

  /** Deletes a job that has ended, with its result. */
  public void delete(String id) {
    call(() -> stub.deleteJob(DeleteJobRequest.newBuilder().setId(id).build()));
  }

  private Message follow(String id, Listener listener, CompletableFuture<?> wanted) throws InterruptedException {
    Answer answer = new Answer(listener);
    AtomicReference<WatchJobResponse> last = new AtomicReference<>(WatchJobResponse.getDefaultInstance());
    while (!isFinal(last.get().getState()) && !wanted.isDone()) {
      var request = WatchJobRequest.newBuilder().setId(id).setAfterSequence(last.get().getSequence()).build();
      var exchange = Exchange.open(connection.channel, JobServiceGrpc.getWatchJobMethod(), request, event -> {
        if (Answer.kindOf(event) instanceof Message response && !(response instanceof JobError)) {
          answer.take(response);
        }
        last.set(event);
      });
      wanted.whenComplete((unused, failure) -> exchange.done.cancel(false));
      try {
        Connection.await(exchange.done);
      } catch (TailoptException failure) {
        if (!connection.isPassing(failure)) {
          throw failure;
        }
        connection.callOnceBack(() -> wanted.isDone() ? null : get(id));
      }
    }
    if (last.get().hasError()) {
      throw TailoptException.of(last.get().getError());
    }
    if (answer.result() == null) {
      throw new TailoptException(Status.Code.CANCELLED, "job " + id + " was cancelled before it had an answer");
    }
    return answer.result();
  }

  private static boolean isFinal(JobState state) {
    return state == JobState.JOB_STATE_SUCCEEDED
        || state == JobState.JOB_STATE_FAILED
        || state == JobState.JOB_STATE_CANCELLED;
  }
}
