package io.fairlead.http;

import io.fairlead.Endpoint;
import io.fairlead.Router;

/** Runs the basic contract through one of Apache's clients. */
abstract class ApacheContract extends ClientContract {
  private final Client client;
  private Router<Endpoint> routedBy;
  private Caller caller;

  ApacheContract(Client client) {
    this.client = client;
  }

  private synchronized Caller caller() {
    if (!router.equals(routedBy)) {
      routedBy = router;
      caller = closing(client.open(this));
    }
    return caller;
  }

  @Override
  Reply call(String method, String url, Object body) throws Exception {
    return caller().call(method, url, body);
  }

  @Override
  Runnable start(String url) {
    return caller().start(url).cancel();
  }

  @Override
  boolean leasesEachHop() {
    return true;
  }
}
