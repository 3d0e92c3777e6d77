package io.fairlead;

/** Where an {@link Endpoint} is, in canonical spelling. */
record Address(String scheme, String host, int port, String basePath) {

  String authority() {
    return (host.indexOf(':') >= 0 ? '[' + host + ']' : host) + ':' + port;
  }

  /**
   * Leaves out a name's trailing dot, so that both spellings are one server. The host keeps the
   * dot, because it changes how the name is resolved.
   */
  String id() {
    return authority().replace(".:", ":") + basePath;
  }
}
