package io.fairlead.examples.proxy;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import com.sun.net.httpserver.HttpExchange;
import io.fairlead.Endpoint;
import io.fairlead.Router;
import io.fairlead.health.Heartbeats;
import io.fairlead.support.Checks;
import java.io.IOException;
import java.net.URLDecoder;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import java.util.regex.Pattern;

/** Where backends register, beat and leave, and where operators look. */
final class ControlRoutes extends Routes {
  private static final String BACKENDS = "/backends/";
  private static final Pattern ID = Pattern.compile("[A-Za-z0-9._:-]{1,128}");
  private static final Pattern WEIGHT = Pattern.compile("\\d{1,6}");
  private static final Pattern FLAG = Pattern.compile("true|false");
  private static final int LONGEST_FORM = 4096;

  private final Heartbeats<Endpoint> registry;
  private final Router<Endpoint> router;

  ControlRoutes(Heartbeats<Endpoint> registry, Router<Endpoint> router) {
    this.registry = registry;
    this.router = router;
  }

  @Override
  void route(HttpExchange exchange) throws IOException, InterruptedException, Refusal {
    String path = exchange.getRequestURI().getPath();
    if (path.startsWith(BACKENDS)) {
      allow(exchange, "PUT", "DELETE");
      String id =
          check(
              "An id", path.substring(BACKENDS.length()), ID, "1 to 128 letters, digits and ._:-");
      await(
          exchange.getRequestMethod().equals("PUT")
              ? registry.beat(backend(id, new String(readBody(exchange, LONGEST_FORM), UTF_8)))
              : registry.leave(id));
      exchange.sendResponseHeaders(204, -1);
      return;
    }
    switch (path) {
      case "/ready" -> report(exchange, router.ready(), "ready");
      case "/live" -> report(exchange, router.live(), "live");
      case "/stats" -> {
        allow(exchange, "GET", "HEAD");
        reply(exchange, 200, router.stats().toString());
      }
      default -> throw new Refusal(404, "The routes are /backends/{id}, /ready, /live and /stats");
    }
  }

  private static void report(HttpExchange exchange, boolean holds, String what)
      throws IOException, Refusal {
    allow(exchange, "GET", "HEAD");
    reply(exchange, holds ? 200 : 503, holds ? what : "not " + what);
  }

  private static Endpoint backend(String id, String form) {
    var fields = new HashMap<>(Map.of("address", "", "weight", "1", "draining", "false"));
    for (String field : form.strip().split("&", -1)) {
      String[] parts = field.split("=", 2);
      if (parts.length < 2
          || fields.replace(parts[0], URLDecoder.decode(parts[1], UTF_8)) == null) {
        throw new IllegalArgumentException(
            "Expected address=host:port, weight=N or draining=true, but found "
                + Checks.quote(field));
      }
    }
    Endpoint backend = Endpoint.of(requireNonNull(fields.get("address")));
    if (!backend.basePath().isEmpty()) {
      // A client could climb out of it with "..".
      throw new IllegalArgumentException(
          "address may have no path, but had " + Checks.quote(backend.basePath()));
    }
    String weight =
        check("weight", requireNonNull(fields.get("weight")), WEIGHT, "from 0 to 999999");
    String draining =
        check("draining", requireNonNull(fields.get("draining")), FLAG, "true or false");
    return backend
        .withId(id)
        .withWeight(Integer.parseInt(weight))
        .withDraining(draining.equals("true"));
  }

  private static String check(String name, String value, Pattern pattern, String allowed) {
    if (!pattern.matcher(value).matches()) {
      throw new IllegalArgumentException(
          name + " must be " + allowed + ", but was " + Checks.quote(value));
    }
    return value;
  }

  private static void allow(HttpExchange exchange, String... methods) throws Refusal {
    if (!List.of(methods).contains(exchange.getRequestMethod())) {
      exchange.getResponseHeaders().set("Allow", String.join(", ", methods));
      throw new Refusal(405, "Use " + String.join(" or ", methods));
    }
  }

  private static void await(Future<?> write) throws InterruptedException, Refusal {
    try {
      write.get(); // the registry bounds the wait, and logs a failure
    } catch (ExecutionException e) {
      throw new Refusal(503, "The registry could not be written; try again");
    }
  }
}
