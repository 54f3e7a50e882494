package io.github.tailopt;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertNotNull;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/** The real server, from TAILOPT_BINARY. It can be killed, and started again on the same address and data. */
final class Server implements AutoCloseable {
  static final String BINARY = System.getenv().getOrDefault("TAILOPT_BINARY", "tailopt");

  private final List<String> command = new ArrayList<>();
  private volatile Process process;
  private volatile String address = "127.0.0.1:0";

  Server(Path folder, String... flags) {
    command.addAll(List.of(BINARY, "serve", "--exit-with-stdin", "--log-level=error"));
    command.add("--data-dir=" + folder.resolve("data"));
    command.addAll(List.of(flags));
    start();
  }

  /** Runs a program to its end, and returns what it printed. */
  static String run(Path folder, String... command) throws IOException {
    Process program = new ProcessBuilder(command)
        .directory(folder.toFile())
        .redirectError(ProcessBuilder.Redirect.DISCARD)
        .start();
    String output = new String(program.getInputStream().readAllBytes(), StandardCharsets.UTF_8);
    assertEquals(0, program.onExit().join().exitValue(), String.join(" ", command));
    return output;
  }

  String address() {
    return address;
  }

  void restart() {
    close();
    start();
  }

  @Override
  public void close() {
    process.destroyForcibly().onExit().join();
  }

  private void start() {
    ProcessBuilder builder = new ProcessBuilder(command).redirectError(ProcessBuilder.Redirect.INHERIT);
    builder.environment().put("TAILOPT_LISTEN", address);
    try {
      process = builder.start();
      String line = process.inputReader().readLine();
      assertNotNull(line, "the server did not start");
      address = line.substring("listening on ".length());
    } catch (IOException failure) {
      throw new UncheckedIOException(failure);
    }
  }
}
