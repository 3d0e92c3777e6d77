package io.fairlead.http;

import java.io.FilterOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import org.apache.hc.core5.http.HttpEntity;
import org.apache.hc.core5.http.io.entity.HttpEntityWrapper;

/** A request body whose own errors do not count against the server. */
final class ApacheClassicUpload extends HttpEntityWrapper {
  private final Attempt<?> attempt;

  ApacheClassicUpload(HttpEntity source, Attempt<?> attempt) {
    super(source);
    this.attempt = attempt;
  }

  @Override
  public void writeTo(OutputStream network) throws IOException {
    attempt.uploadStarted = true;
    var watched = new WatchedStream(network);
    try {
      super.writeTo(watched);
    } catch (IOException e) {
      if (!watched.failed) {
        attempt.lease.cancel();
      }
      throw e;
    }
  }

  private static final class WatchedStream extends FilterOutputStream {
    boolean failed;

    WatchedStream(OutputStream network) {
      super(network);
    }

    @Override
    public void write(int value) throws IOException {
      watch(() -> out.write(value));
    }

    @Override
    public void write(byte[] bytes, int offset, int length) throws IOException {
      watch(() -> out.write(bytes, offset, length));
    }

    @Override
    public void flush() throws IOException {
      watch(out::flush);
    }

    @Override
    public void close() throws IOException {
      watch(out::close);
    }

    private void watch(NetworkWrite write) throws IOException {
      try {
        write.run();
      } catch (IOException e) {
        failed = true;
        throw e;
      }
    }
  }
}
