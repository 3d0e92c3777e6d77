package io.fairlead.http;

import java.io.FilterInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import org.apache.hc.core5.http.ClassicHttpResponse;
import org.apache.hc.core5.http.HttpEntity;
import org.apache.hc.core5.http.io.entity.HttpEntityWrapper;
import org.apache.hc.core5.http.message.BasicClassicHttpResponse;
import org.apache.hc.core5.io.Closer;

/**
 * A response that tells its attempt when the body ends or is closed. Closing reads the rest of the
 * body to save the connection, as the client does, but gives up on a body that does not end soon.
 */
@SuppressWarnings("serial") // it holds a connection, so it cannot be serialized
final class ApacheClassicResponse extends BasicClassicHttpResponse {
  private final ClassicHttpResponse received;
  private final ApacheClassicAttempt attempt;

  ApacheClassicResponse(ClassicHttpResponse received, ApacheClassicAttempt attempt) {
    super(received.getCode(), received.getReasonPhrase());
    this.received = received;
    this.attempt = attempt;
    setVersion(received.getVersion());
    setHeaders(received.getHeaders());
    HttpEntity entity = received.getEntity();
    if (entity != null && entity.isStreaming()) {
      setEntity(new Entity(entity));
    } else {
      setEntity(entity);
      attempt.onBodyEnd();
    }
  }

  @Override
  public void close() throws IOException {
    try {
      super.close();
    } finally {
      release();
    }
  }

  private void release() {
    attempt.onBodyUnwanted();
    Closer.closeQuietly(received);
    attempt.onBodyEnd();
  }

  private final class Entity extends HttpEntityWrapper {
    Entity(HttpEntity entity) {
      super(entity);
    }

    @Override
    public InputStream getContent() throws IOException {
      return new Content(super.getContent());
    }

    @Override
    public void writeTo(OutputStream out) throws IOException {
      try (InputStream content = getContent()) {
        content.transferTo(out == null ? OutputStream.nullOutputStream() : out);
      }
    }

    @Override
    public void close() {
      release();
    }
  }

  private final class Content extends FilterInputStream {
    Content(InputStream content) {
      super(content);
    }

    @Override
    public int read() throws IOException {
      try {
        return afterRead(in.read());
      } catch (IOException e) {
        throw report(e);
      }
    }

    @Override
    public int read(byte[] bytes, int offset, int length) throws IOException {
      try {
        return afterRead(in.read(bytes, offset, length));
      } catch (IOException e) {
        throw report(e);
      }
    }

    @Override
    public void close() {
      release();
    }

    private int afterRead(int result) {
      if (result < 0) {
        attempt.onBodyEnd();
      }
      return result;
    }

    private IOException report(IOException error) {
      return attempt.onBodyError(error) instanceof IOException reported ? reported : error;
    }
  }
}
