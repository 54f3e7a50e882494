package io.github.tailopt;

import io.grpc.ChannelCredentials;
import io.grpc.Grpc;
import io.grpc.InsecureChannelCredentials;
import io.grpc.ManagedChannelBuilder;
import io.grpc.Metadata;
import io.grpc.TlsChannelCredentials;
import io.grpc.stub.MetadataUtils;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import java.util.regex.Pattern;

/** Says how to reach a server. The default is plain text without a token. */
public final class ClientBuilder {
  private static final Pattern LOOPBACK = Pattern.compile("(localhost|127(\\.\\d{1,3}){3}|\\[::1]):\\d+");
  private static final Metadata.Key<String> AUTHORIZATION =
      Metadata.Key.of("authorization", Metadata.ASCII_STRING_MARSHALLER);

  private final String address;
  private TlsChannelCredentials.Builder tls;
  private String token;
  private boolean insecure;
  private Duration reconnectTimeout = Duration.ofMinutes(5);

  ClientBuilder(String address) {
    this.address = Objects.requireNonNull(address);
  }

  /** Encrypts the connection, trusting the JVM's authorities. */
  public ClientBuilder tls() {
    if (tls == null) {
      tls = TlsChannelCredentials.newBuilder();
    }
    return this;
  }

  /** Encrypts the connection, trusting the authorities of a PEM file. */
  public ClientBuilder trust(Path authorities) {
    try {
      tls().tls.trustManager(authorities.toFile());
    } catch (IOException failure) {
      throw new UncheckedIOException(failure);
    }
    return this;
  }

  /** Encrypts the connection, and shows the server a certificate. Both files are PEM, the key in PKCS #8. */
  public ClientBuilder identity(Path certificate, Path key) {
    try {
      tls().tls.keyManager(certificate.toFile(), key.toFile());
    } catch (IOException failure) {
      throw new UncheckedIOException(failure);
    }
    return this;
  }

  /** Sends a bearer token with every call. */
  public ClientBuilder token(String token) {
    if (!token.matches("[!-~]+")) {
      throw new IllegalArgumentException("a token is printable ASCII without spaces or line ends");
    }
    this.token = token;
    return this;
  }

  /** Allows a token to leave this machine without TLS. */
  public ClientBuilder insecure() {
    insecure = true;
    return this;
  }

  /** Sets how long a watch or an upload waits for a lost server: five minutes by default. */
  public ClientBuilder reconnectTimeout(Duration timeout) {
    reconnectTimeout = Objects.requireNonNull(timeout);
    return this;
  }

  /** Returns the client, which connects at its first call. */
  public TailoptClient build() {
    if (token != null && tls == null && !insecure && !LOOPBACK.matcher(address).matches()) {
      throw new IllegalStateException(
          "the token would travel to " + address + " in plain text; call tls() or insecure()");
    }
    ChannelCredentials credentials = tls == null ? InsecureChannelCredentials.create() : tls.build();
    ManagedChannelBuilder<?> channel = Grpc.newChannelBuilder(address, credentials)
        .disableRetry() // See Exchange.
        .maxInboundMessageSize(Integer.MAX_VALUE)
        .keepAliveTime(30, TimeUnit.SECONDS);
    if (token != null) {
      Metadata headers = new Metadata();
      headers.put(AUTHORIZATION, "Bearer " + token);
      channel.intercept(MetadataUtils.newAttachHeadersInterceptor(headers));
    }
    return new TailoptClient(new Connection(channel.build(), reconnectTimeout));
  }
}
