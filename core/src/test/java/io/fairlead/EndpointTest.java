package io.fairlead;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.List;
import java.util.Map;
import java.util.function.UnaryOperator;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

final class EndpointTest {
  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          10.0.0.1:8080                  | 10.0.0.1:8080          | 10.0.0.1        | 8080  | ''    | ''
          '  Example.COM:80\t'           | example.com:80         | example.com     | 80    | ''    | ''
          my_host-1.internal:65535       | my_host-1.internal:65535 | my_host-1.internal | 65535 | '' | ''
          example.com.:1                 | example.com:1          | example.com.    | 1     | ''    | ''
          Bücher.example:080             | xn--bcher-kva.example:80 | xn--bcher-kva.example | 80 | '' | ''
          [::1]:8080                     | [::1]:8080             | ::1             | 8080  | ''    | ''
          [0:0:0:0:0:0:0:0001]:8080      | [::1]:8080             | ::1             | 8080  | ''    | ''
          [::]:1                         | [::]:1                 | ::              | 1     | ''    | ''
          [2001:DB8:0:0:1:0:0:1]:1       | [2001:db8::1:0:0:1]:1  | 2001:db8::1:0:0:1 | 1   | ''    | ''
          [1:0:0:2:0:0:0:3]:1            | [1:0:0:2::3]:1         | 1:0:0:2::3      | 1     | ''    | ''
          [1:2:3::5:6:7:8]:1             | [1:2:3:0:5:6:7:8]:1    | 1:2:3:0:5:6:7:8 | 1     | ''    | ''
          [::ffff:1.2.3.4]:1             | [::ffff:102:304]:1     | ::ffff:102:304  | 1     | ''    | ''
          [fe80::1%eth0]:1               | [fe80::1%eth0]:1       | fe80::1%eth0    | 1     | ''    | ''
          http://[fe80::1%25eth0]        | [fe80::1%eth0]:80      | fe80::1%eth0    | 80    | http  | ''
          http://[fe80::1%2525]          | [fe80::1%25]:80        | fe80::1%25      | 80    | http  | ''
          http://[fe80::1%25]            | [fe80::1%25]:80        | fe80::1%25      | 80    | http  | ''
          http://a/b,c;d                 | a:80/b,c;d             | a               | 80    | http  | /b,c;d
          HTTPS://Api_1.example.com/     | api_1.example.com:443  | api_1.example.com | 443 | https | ''
          http://a:8080/Base/v%201//     | a:8080/Base/v%201      | a               | 8080  | http  | /Base/v%201
          grpc://a:50051                 | a:50051                | a               | 50051 | grpc  | ''
          """)
  void parsesWhatPeopleType(
      String text, String id, String host, int port, String scheme, String path) {
    Endpoint endpoint = Endpoint.of(text);
    assertThat(
            List.of(
                endpoint.id(),
                endpoint.host(),
                endpoint.port(),
                endpoint.scheme(),
                endpoint.basePath()))
        .isEqualTo(List.of(id, host, port, scheme, path));
  }

  @Test
  void dropsInvisiblePadding() {
    assertThat(Endpoint.of("\ufeff\u00a0a:1\u200b\r\n")).isEqualTo(Endpoint.of("a:1"));
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          ''                  | empty
          host                | port is missing
          [::1]               | port is missing
          grpc://host         | port is missing
          host:               | port is not a number
          host:0              | port is not a number
          host:65536          | port is not a number
          host:+80            | port is not a number
          :80                 | host is missing
          http://             | host is missing
          ::1:8080            | needs brackets
          [::1:8080           | bracket is not closed
          [1::2::3]:1         | not a valid IPv6
          [1:2:3:4:5:6:7]:1   | not a valid IPv6
          [1:2:3:4::5:6:7:8]:1 | not a valid IPv6
          [1.2.3.4::1]:1      | not a valid IPv6
          [12345::1]:1        | not a valid IPv6
          [::1%]:1            | not a valid IPv6
          10.0.0.256:1        | four numbers
          010.0.0.1:1         | leading zeros
          10.1:1              | four numbers
          a b:1               | each part of a host
          a..b:1              | each part of a host
          -a:1                | each part of a host
          a:80,b:80           | several addresses
          a, b                | several addresses
          a:80;b:80           | several addresses
          a:80 b:80           | several addresses
          [::1]:1,[::2]:1     | several addresses
          http://a,http://b   | several addresses
          8080                | only a port
          8080:80             | only a number
          a:80:90             | more than one colon
          http:host:80        | more than one colon
          1:2:3:4:5:6:7:8:80  | needs brackets
          http:/a:80          | followed by ://
          http//a:80          | followed by ://
          ü..a:1              | international name
          a:1/path            | needs a scheme
          http://a/b c        | %-encoding
          """)
  void refusesTheRestWithTheTextAndTheCause(String text, String cause) {
    assertThatIllegalArgumentException()
        .isThrownBy(() -> Endpoint.of(text))
        .withMessageContainingAll('"' + text + '"', cause, "host:port");
  }

  @ParameterizedTest
  @CsvSource({
    "http://user:hunter2@host/, http://***@host/",
    "user:hunter2@host:1, ***@host:1",
    "https://host/?key=hunter2, https://host/?***",
    "https://host/#hunter2, https://host/#***",
    "https://u:hunter2?@host/, https://***",
    "https://host/?a=@hunter2, https://***"
  })
  void neverEchoesASecret(String text, String shown) {
    assertThatIllegalArgumentException()
        .isThrownBy(() -> Endpoint.of(text))
        .withMessageContaining('"' + shown + '"')
        .withMessageNotContaining("hunter2");
  }

  @Test
  void limitsLengths() {
    String longest = "a.".repeat(126) + "a";
    assertThat(Endpoint.of(longest, 1).host()).hasSize(253);
    assertThatThrownBy(() -> Endpoint.of(longest + "a", 1)).hasMessageContaining("253");
    assertThat(Endpoint.of("a:1" + " ".repeat(997)).id()).isEqualTo("a:1");
    assertThatThrownBy(() -> Endpoint.of("a:1" + " ".repeat(998))).hasMessageContaining("1000");
    assertThat(Endpoint.of("a:1").withId("x".repeat(1024)).id()).hasSize(1024);
    assertThatThrownBy(() -> Endpoint.of("a:1").withId("x".repeat(1025)))
        .hasMessageContaining("1,024");
  }

  @Test
  void takesHostAndPortApart() {
    assertThat(Endpoint.of("::1", 80))
        .isEqualTo(Endpoint.of("[::1]", 80))
        .isEqualTo(Endpoint.of("[::1]:80"));
    assertThat(Endpoint.of("::1", 80).withId("x").address()).isEqualTo("[::1]:80");
    assertThatThrownBy(() -> Endpoint.of("http://a", 1)).hasMessageContaining("it has a scheme");
    assertThatThrownBy(() -> Endpoint.of("a:80", 1)).hasMessageContaining("it has a port");
    assertThatThrownBy(() -> Endpoint.of("user@a:80")).hasMessageContaining("it has a user name");
    assertThatThrownBy(() -> Endpoint.of("a", 0))
        .hasMessage("port must be from 1 to 65535, but was 0");
  }

  @Test
  void eachChangeKeepsTheRestAndMakesAnotherValue() {
    Endpoint plain = Endpoint.of("a:1");
    List<UnaryOperator<Endpoint>> changes =
        List.of(
            e -> e.withWeight(2),
            e -> e.withZone("z"),
            e -> e.withPriority(3),
            e -> e.withDraining(true),
            e -> e.withMetadata("k", "v"),
            e -> e.withMetadata("l", "w"),
            e -> e.withId("name"));
    Endpoint all = plain;
    for (UnaryOperator<Endpoint> change : changes) {
      assertThat(change.apply(plain))
          .isNotEqualTo(plain)
          .isEqualTo(change.apply(plain))
          .hasSameHashCodeAs(change.apply(plain));
      all = change.apply(all);
    }
    assertThat(
            List.of(
                all.weight(),
                all.zone(),
                all.priority(),
                all.draining(),
                all.metadata(),
                all.toString()))
        .isEqualTo(List.of(2, "z", 3, true, Map.of("k", "v", "l", "w"), "name"));
    assertThat(plain.draining()).isFalse();
    assertThat(plain).isNotEqualTo(Endpoint.of("http://a:1"));
    assertThatThrownBy(() -> plain.withWeight(-1))
        .hasMessage("weight must be at least 0, but was -1");
    assertThatThrownBy(() -> plain.withPriority(-1)).hasMessageContaining("priority");
    assertThatThrownBy(() -> plain.withId(" ")).hasMessageContaining("not blank");
  }
}
