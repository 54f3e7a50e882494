package io.github.tailopt;

import static io.github.tailopt.Connection.call;

import io.github.tailopt.v1.Call;
import io.github.tailopt.v1.CallServiceGrpc;
import io.github.tailopt.v1.CancelCallRequest;
import io.github.tailopt.v1.GetCallRequest;
import io.github.tailopt.v1.ListCallsRequest;
import java.util.List;

/**
 * The owner's calls that are computing on the server, from any connection. Every method blocks, and
 * throws {@link TailoptException}.
 */
public final class Calls {
  private final CallServiceGrpc.CallServiceBlockingStub stub;

  Calls(Connection connection) {
    stub = CallServiceGrpc.newBlockingStub(connection.channel);
  }

  /** Lists the running calls, newest first, and if asked those that ended lately too. */
  public List<Call> list(boolean includeEnded) {
    var request = ListCallsRequest.newBuilder().setIncludeEnded(includeEnded).build();
    return call(() -> stub.listCalls(request)).getCallsList();
  }

  /** Describes a call, with its latest progress. */
  public Call get(String id) {
    return call(() -> stub.getCall(GetCallRequest.newBuilder().setId(id).build())).getCall();
  }

  /** Tells a call to give its caller the best answer so far, without waiting for that. */
  public Call cancel(String id) {
    return call(() -> stub.cancelCall(CancelCallRequest.newBuilder().setId(id).build())).getCall();
  }
}
