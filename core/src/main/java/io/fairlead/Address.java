package io.fairlead;

/** Where an {@link Endpoint} is, in canonical spelling. */
record Address(String scheme, String host, int port, String basePath) {

  String authority() {
    return (host.indexOf(':') >= 0 ? '[' + host + ']' : host) + ':' + port;
  }

  /**
   * The root's dot changes how a name is resolved, so the host keeps it and only the id drops it.
   */
  String id() {
    return authority().replace(".:", ":") + basePath;
  }
}
