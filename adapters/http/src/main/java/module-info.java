import org.jspecify.annotations.NullMarked;

/**
 * Routing for the JDK's HTTP client and, where they are present, for OkHttp and Apache HttpClient.
 */
@NullMarked
@SuppressWarnings("requires-automatic")
module io.fairlead.http {
  requires static okhttp3;
  requires static okio;
  requires static org.apache.httpcomponents.client5.httpclient5;
  requires static org.apache.httpcomponents.core5.httpcore5;
  requires static org.apache.httpcomponents.core5.httpcore5.h2;
  requires static org.jspecify;
  requires org.slf4j;
  requires transitive io.fairlead;
  requires transitive java.net.http;

  exports io.fairlead.http;
}
