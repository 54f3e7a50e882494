/**
 * A client for tailopt. Start at {@link io.github.tailopt.TailoptClient}.
 *
 * <p>Requests and results are the generated messages of {@code io.github.tailopt.v1}, whose comments
 * give each field's unit and sign. That package holds the plain gRPC stubs too.
 */
package io.github.tailopt;
