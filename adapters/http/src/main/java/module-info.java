import org.jspecify.annotations.NullMarked;

/** Routing for the JDK's HTTP client and, where it is present, for OkHttp. */
@NullMarked
@SuppressWarnings("requires-automatic")
module io.fairlead.http {
  requires static okhttp3;
  requires static okio;
  requires static org.jspecify;
  requires transitive io.fairlead;
  requires transitive java.net.http;

  exports io.fairlead.http;
}
