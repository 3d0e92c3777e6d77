package io.fairlead.http;

import java.io.IOException;

/** Tells the errors of a request's body from the network's, so that the first blame no server. */
final class UploadWatch {
  private final Attempt<?> attempt;
  private volatile boolean networkFailed;

  @FunctionalInterface
  interface NetworkWrite {
    void run() throws IOException;
  }

  UploadWatch(Attempt<?> attempt) {
    this.attempt = attempt;
  }

  void write(NetworkWrite write) throws IOException {
    try {
      write.run();
    } catch (IOException e) {
      networkFailed = true;
      throw e;
    }
  }

  /** Hears that the upload has thrown. */
  void onError() {
    if (!networkFailed) {
      attempt.lease.cancel();
    }
  }
}
