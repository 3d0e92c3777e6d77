package io.fairlead.http;

import java.io.IOException;
import java.util.concurrent.Future;

/** One client, routed as "orders", in the terms that all clients share. */
interface Caller extends AutoCloseable {
  /** A body is a String, an InputStream or null. Headers are names and values in turn. */
  Reply call(String method, String url, Object body, String... headers) throws Exception;

  /** Starts a GET that reads its whole body. */
  Started start(String url);

  /** {@code cancel} is the client's own way to cancel the call. */
  record Started(Future<String> text, Runnable cancel) {}

  default String get(String url) throws Exception {
    return call("GET", url, null).text();
  }

  @Override
  void close() throws IOException;
}
