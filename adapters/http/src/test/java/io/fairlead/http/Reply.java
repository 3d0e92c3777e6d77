package io.fairlead.http;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.InputStream;

/** A response from any client. Closing the body closes the response. */
record Reply(int status, InputStream body) {
  String text() throws IOException {
    try (body) {
      return new String(body.readAllBytes(), UTF_8);
    }
  }
}
