package io.fairlead.http;

import java.io.IOException;
import java.net.BindException;
import java.net.MalformedURLException;
import java.net.ProtocolException;
import java.net.SocketException;
import java.net.SocketTimeoutException;
import java.net.UnknownHostException;
import java.net.UnknownServiceException;
import java.util.List;
import java.util.Objects;
import java.util.stream.Stream;
import javax.net.ssl.SSLException;
import javax.net.ssl.SSLHandshakeException;
import javax.net.ssl.SSLPeerUnverifiedException;

/**
 * Tells a network's errors from those of the caller's own code.
 *
 * <p>The type alone does not say. Clients report a dropped connection with a plain {@link
 * IOException}, and so does an interceptor that has no token. The two differ in where they were
 * made.
 */
final class NetworkErrors {
  private static final int MOST_CAUSES = 16;

  /** Packages that do I/O for whoever calls them. */
  private static final List<String> PLUMBING = List.of("java.", "sun.", "kotlin.", "okio.");

  private NetworkErrors() {}

  /** Returns whether {@code error} came from a socket, or from a class in {@code clientPackage}. */
  static boolean isFromNetwork(Throwable error, String clientPackage) {
    return error instanceof IOException
        && withCauses(error)
            .anyMatch(
                cause ->
                    cause instanceof SocketException
                        || cause instanceof SocketTimeoutException
                        || cause instanceof UnknownHostException
                        || cause instanceof ProtocolException
                        || cause instanceof SSLException
                        || (cause instanceof IOException
                            && originOf(cause).startsWith(clientPackage)));
  }

  /** Returns whether this process has run out of ports or files, or has refused the call itself. */
  static boolean isLocal(Throwable error) {
    return withCauses(error)
        .anyMatch(
            cause ->
                cause instanceof BindException
                    || cause instanceof MalformedURLException
                    || cause instanceof UnknownServiceException
                    || String.valueOf(cause.getMessage()).contains("Too many open files"));
  }

  static boolean isFailedHandshake(Throwable error) {
    return withCauses(error)
        .anyMatch(
            cause ->
                cause instanceof SSLHandshakeException
                    || cause instanceof SSLPeerUnverifiedException);
  }

  /**
   * Returns whether the error or a cause was made within a class whose name ends in {@code name}.
   */
  static boolean wasMadeWithin(Throwable error, String name) {
    return withCauses(error)
        .flatMap(cause -> Stream.of(cause.getStackTrace()))
        .anyMatch(frame -> frame.getClassName().endsWith(name));
  }

  /** Returns the name of the class that made the error, or on whose behalf a socket did. */
  static String originOf(Throwable error) {
    return Stream.of(error.getStackTrace())
        .map(StackTraceElement::getClassName)
        .filter(name -> PLUMBING.stream().noneMatch(name::startsWith))
        .findFirst()
        .orElse("");
  }

  private static Stream<Throwable> withCauses(Throwable error) {
    return Stream.iterate(error, Objects::nonNull, Throwable::getCause).limit(MOST_CAUSES);
  }
}
