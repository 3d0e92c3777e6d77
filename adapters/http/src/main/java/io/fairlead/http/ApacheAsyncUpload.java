package io.fairlead.http;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.Set;
import org.apache.hc.core5.http.Header;
import org.apache.hc.core5.http.nio.AsyncEntityProducer;
import org.apache.hc.core5.http.nio.DataStreamChannel;
import org.jspecify.annotations.Nullable;

/**
 * One call's request body, which its exchanges take over from each other.
 *
 * <p>A producer has one position, and a server may answer before an upload is over. So only the
 * newest exchange may read. Its lock is this call's own, and keeps a restart from racing with the
 * last read of an exchange on another I/O thread.
 */
final class ApacheAsyncUpload {
  private final AsyncEntityProducer source;
  private @Nullable Turn current;
  private boolean started;

  ApacheAsyncUpload(AsyncEntityProducer source) {
    this.source = source;
  }

  synchronized AsyncEntityProducer restartFor(Attempt<?> attempt) {
    if (started) {
      source.releaseResources(); // this rewinds a repeatable producer
      started = false;
    }
    current = new Turn(attempt);
    return current;
  }

  private final class Turn implements AsyncEntityProducer {
    private final Attempt<?> attempt;
    private final UploadWatch watch;

    Turn(Attempt<?> attempt) {
      this.attempt = attempt;
      this.watch = new UploadWatch(attempt);
    }

    @Override
    public void produce(DataStreamChannel channel) throws IOException {
      synchronized (ApacheAsyncUpload.this) {
        if (current != this) {
          throw new IOException("Another attempt has taken over the request's body");
        }
        started = true;
        attempt.uploadStarted = true;
        try {
          source.produce(new WatchedChannel(channel));
        } catch (IOException | RuntimeException e) {
          watch.onError();
          throw e;
        }
      }
    }

    @Override
    public void releaseResources() {
      synchronized (ApacheAsyncUpload.this) {
        if (current == this) {
          source.releaseResources();
        }
      }
    }

    @Override
    public void failed(Exception cause) {
      source.failed(cause);
    }

    @Override
    public int available() {
      return source.available();
    }

    @Override
    public boolean isRepeatable() {
      return source.isRepeatable();
    }

    @Override
    public long getContentLength() {
      return source.getContentLength();
    }

    @Override
    public String getContentType() {
      return source.getContentType();
    }

    @Override
    public String getContentEncoding() {
      return source.getContentEncoding();
    }

    @Override
    public boolean isChunked() {
      return source.isChunked();
    }

    @Override
    public Set<String> getTrailerNames() {
      return source.getTrailerNames();
    }

    private final class WatchedChannel implements DataStreamChannel {
      private final DataStreamChannel network;

      WatchedChannel(DataStreamChannel network) {
        this.network = network;
      }

      @Override
      public void requestOutput() {
        network.requestOutput();
      }

      @Override
      public int write(ByteBuffer bytes) throws IOException {
        int before = bytes.remaining();
        watch.write(() -> network.write(bytes));
        return before - bytes.remaining();
      }

      @Override
      public void endStream() throws IOException {
        watch.write(network::endStream);
      }

      @Override
      public void endStream(List<? extends Header> trailers) throws IOException {
        watch.write(() -> network.endStream(trailers));
      }
    }
  }
}
