package io.fairlead.http;

import java.util.function.Function;

/** The clients that every contract runs on. */
enum Client {
  JDK(setUp -> new JdkCaller(setUp, /* async= */ false)),
  JDK_ASYNC(setUp -> new JdkCaller(setUp, /* async= */ true)),
  OKHTTP(setUp -> new OkHttpCaller(setUp, /* onNetwork= */ true)),
  OKHTTP_WITHOUT_NETWORK_INTERCEPTOR(setUp -> new OkHttpCaller(setUp, /* onNetwork= */ false)),
  APACHE(ApacheCaller::new),
  APACHE_ASYNC(ApacheAsyncCaller::new);

  @SuppressWarnings("ImmutableEnumChecker") // the functions have no state
  private final Function<ClientFixture, Caller> factory;

  Client(Function<ClientFixture, Caller> factory) {
    this.factory = factory;
  }

  Caller open(ClientFixture setUp) {
    return factory.apply(setUp);
  }

  boolean isJdk() {
    return this == JDK || this == JDK_ASYNC;
  }

  boolean isApache() {
    return this == APACHE || this == APACHE_ASYNC;
  }
}
