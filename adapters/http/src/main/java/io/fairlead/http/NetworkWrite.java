package io.fairlead.http;

import java.io.IOException;

/** A write to the network, which an upload watches to tell its own errors from the server's. */
@FunctionalInterface
interface NetworkWrite {
  void run() throws IOException;
}
