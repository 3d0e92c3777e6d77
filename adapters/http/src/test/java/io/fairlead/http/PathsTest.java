package io.fairlead.http;

import static io.fairlead.http.WireServer.answer;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.fairlead.Endpoint;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class PathsTest extends EveryClient {
  private final WireServer server = closing(new WireServer("a"));

  @BeforeEach
  void listWithABasePath() {
    list(Endpoint.of("http://" + server.endpoint().address() + "/api"));
  }

  @Test
  void aCallStaysUnderTheBasePath() throws Exception {
    for (String path : List.of("/../x", "/a/../../x", "/%2e%2E/x", "/.%2e/./x", "/a//../../../x")) {
      caller().get("http://orders" + path + "?q=/../y");
      assertThat(server.seen.poll()).as(path).hasToString("GET /api/x?q=/../y");
    }
  }

  @Test
  void dotsThatCannotLeaveItAreKept() throws Exception {
    for (String path : List.of("/a..b/...", "/a%2F..%2Fb", "/..a;v=1")) {
      caller().get("http://orders" + path);
      assertThat(server.seen.poll()).hasToString("GET /api" + path);
    }
  }

  @Test
  void aPathThatSomeServersWouldReadAsLeavingItIsRefused() throws Exception {
    for (String path : List.of("/..%2Fx", "/..;/x", "/%2e%2e%5cx", "/a%2f..%2f..%2fx")) {
      assertThatThrownBy(() -> caller().get("http://orders" + path + "?secret"))
          .hasMessageContaining("base path")
          .hasMessageNotContaining("secret");
    }
    assertThat(server.seen).isEmpty();
    assertEnded(0, 0, 4);
  }

  @Test
  void aRedirectGetsTheBasePathOnce() throws Exception {
    server.answering(
        request ->
            switch (request.target()) {
              case "/api/a" -> answer(302, "", "Location: /api/b");
              case "/api/b" -> answer(302, "", "Location: c");
              default -> answer(200, request.target());
            });
    assertThat(caller().get("http://orders/a")).isEqualTo("/api/c");
  }
}
