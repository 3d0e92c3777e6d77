package io.fairlead.http;

import org.junit.jupiter.api.Test;

class ApacheAsyncTest extends ApacheContract {
  ApacheAsyncTest() {
    super(Client.APACHE_ASYNC);
  }

  /** This client's only way to close a body is to cancel the call. */
  @Test
  @Override
  void judgesABodyClosedEarlyByItsStatus() throws Exception {
    get("/stream").body().close();
    assertEnded(0, 0, 1);
  }
}
