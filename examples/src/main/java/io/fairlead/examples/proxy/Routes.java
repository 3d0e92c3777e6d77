package io.fairlead.examples.proxy;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpHandler;
import io.fairlead.support.Checks;
import java.io.IOException;

/** A handler that reads bounded bodies and answers in plain text. */
abstract class Routes implements HttpHandler {

  /** Answers, or throws {@link IllegalArgumentException} for a bad request. */
  abstract void route(HttpExchange exchange) throws IOException, InterruptedException, Refusal;

  @Override
  public final void handle(HttpExchange exchange) throws IOException {
    try {
      route(exchange);
    } catch (Refusal refusal) {
      reply(exchange, refusal.status, String.valueOf(refusal.getMessage()));
    } catch (IllegalArgumentException e) {
      reply(exchange, 400, Checks.printable(String.valueOf(e.getMessage())));
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new IOException("The proxy is stopping", e);
    }
    // Not reached after an I/O error: closing would pass a cut body off as a whole one.
    exchange.close();
  }

  static byte[] readBody(HttpExchange exchange, int limit) throws IOException, Refusal {
    byte[] body = exchange.getRequestBody().readNBytes(limit + 1);
    if (body.length > limit) {
      exchange.getResponseHeaders().set("Connection", "close");
      throw new Refusal(413, "A body may have at most " + limit + " bytes");
    }
    return body;
  }

  static void reply(HttpExchange exchange, int status, String text) throws IOException {
    exchange.getResponseHeaders().set("Content-Type", "text/plain; charset=utf-8");
    exchange.getResponseHeaders().set("X-Content-Type-Options", "nosniff");
    byte[] body = (text + "\n").getBytes(UTF_8);
    boolean head = exchange.getRequestMethod().equals("HEAD");
    exchange.sendResponseHeaders(status, head ? -1 : body.length);
    if (!head) {
      exchange.getResponseBody().write(body);
    }
  }

  /** An answer of the proxy's own, in place of the one that was asked for. */
  static final class Refusal extends Exception {
    private static final long serialVersionUID = 1L;
    private final int status;

    Refusal(int status, String message) {
      super(message, null, false, false);
      this.status = status;
    }
  }
}
