package io.github.tailopt;

import java.util.function.Function;
import java.util.stream.Stream;

/** Follows a call that answers in pages. */
final class Pages {
  private Pages() {}

  /** Returns the pages. The first is fetched now, and each of the others when it is reached. */
  static <P> Stream<P> of(Function<String, P> fetch, Function<P, String> nextToken) {
    Function<String, P> page = token -> Connection.call(() -> fetch.apply(token));
    return Stream.iterate(
        page.apply(""),
        each -> each != null,
        each -> nextToken.apply(each).isEmpty() ? null : page.apply(nextToken.apply(each)));
  }
}
