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
    var watch = new UploadWatch(attempt);
    try {
      super.writeTo(new WatchedStream(network, watch));
    } catch (IOException e) {
      watch.onError();
      throw e;
    }
  }

  private static final class WatchedStream extends FilterOutputStream {
    private final UploadWatch watch;

    WatchedStream(OutputStream network, UploadWatch watch) {
      super(network);
      this.watch = watch;
    }

    @Override
    public void write(int value) throws IOException {
      watch.write(() -> out.write(value));
    }

    @Override
    public void write(byte[] bytes, int offset, int length) throws IOException {
      watch.write(() -> out.write(bytes, offset, length));
    }

    @Override
    public void flush() throws IOException {
      watch.write(out::flush);
    }

    @Override
    public void close() throws IOException {
      watch.write(out::close);
    }
  }
}
