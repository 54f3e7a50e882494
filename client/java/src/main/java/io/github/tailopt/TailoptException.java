package io.github.tailopt;

import com.google.protobuf.Any;
import com.google.protobuf.InvalidProtocolBufferException;
import com.google.rpc.ErrorInfo;
import io.github.tailopt.v1.JobError;
import io.grpc.Status;
import io.grpc.protobuf.StatusProto;
import java.util.Collections;
import java.util.Map;
import java.util.Objects;
import java.util.TreeMap;

/** A refused request or a fault, with the server's explanation as its message. */
public final class TailoptException extends RuntimeException {
  private static final long serialVersionUID = 1;

  private final Status.Code code;
  private final String reason;
  private final TreeMap<String, String> metadata;

  private TailoptException(
      Status.Code code, String message, String reason, Map<String, String> metadata, Throwable cause) {
    super(message, cause);
    this.code = code;
    this.reason = reason;
    this.metadata = new TreeMap<>(metadata);
  }

  TailoptException(Status.Code code, String message) {
    this(code, message, "", Map.of(), null);
  }

  static TailoptException of(JobError error) {
    Status.Code code = Status.fromCodeValue(error.getCode()).getCode();
    return new TailoptException(code, error.getMessage(), error.getReason(), error.getMetadataMap(), null);
  }

  static TailoptException of(Throwable failure) {
    Status status = Status.fromThrowable(failure);
    String message = Objects.requireNonNullElse(status.getDescription(), status.getCode().name());
    if (status.getCause() != null && status.getCause().getMessage() != null) {
      message += ": " + status.getCause().getMessage();
    }
    ErrorInfo info = errorInfo(failure);
    return new TailoptException(status.getCode(), message, info.getReason(), info.getMetadataMap(), failure);
  }

  private static ErrorInfo errorInfo(Throwable failure) {
    com.google.rpc.Status status = StatusProto.fromThrowable(failure);
    if (status != null) {
      for (Any detail : status.getDetailsList()) {
        try {
          if (detail.is(ErrorInfo.class)) {
            return detail.unpack(ErrorInfo.class);
          }
        } catch (InvalidProtocolBufferException damaged) {
          failure.addSuppressed(damaged);
        }
      }
    }
    return ErrorInfo.getDefaultInstance();
  }

  /** Returns the kind of error, such as {@code INVALID_ARGUMENT}. */
  public Status.Code code() {
    return code;
  }

  /** Returns the server's constant for the cause, or an empty string. */
  public String reason() {
    return reason;
  }

  /** Returns what is at fault, under keys such as {@code field}, {@code row}, {@code column} and {@code limit}. */
  public Map<String, String> metadata() {
    return Collections.unmodifiableMap(metadata);
  }
}
