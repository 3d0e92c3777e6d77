package io.fairlead.http;

import java.io.IOException;
import okhttp3.MediaType;
import okhttp3.MultipartBody;
import okhttp3.RequestBody;
import okio.Buffer;
import okio.BufferedSink;
import okio.ForwardingSink;
import okio.Okio;
import okio.Sink;
import org.jspecify.annotations.Nullable;

/**
 * A request body that tells its attempt when it goes out, and keeps its own errors from counting
 * against the server. OkHttp repeats no request whose body is one-shot, so this body claims to be
 * one-shot whenever a repeat would be unsafe.
 */
final class OkHttpUpload extends RequestBody {
  private final RequestBody source;
  private final Attempt<?> attempt;
  private volatile boolean mustNotRepeat;

  OkHttpUpload(RequestBody source, Attempt<?> attempt) {
    this.source = source;
    this.attempt = attempt;
  }

  /** Before OkHttp 5, a multipart body does not say that one of its parts is one-shot. */
  static boolean isOneShot(RequestBody body) {
    return body.isOneShot()
        || (body instanceof MultipartBody multipart
            && multipart.parts().stream().anyMatch(part -> isOneShot(part.body())));
  }

  /** Hears that the server may have acted on the request, and has not asked for it again. */
  void onPossibleEffect() {
    mustNotRepeat = !attempt.repeatability.idempotent();
  }

  @Override
  public boolean isOneShot() {
    return mustNotRepeat || isOneShot(source);
  }

  @Override
  public boolean isDuplex() {
    return source.isDuplex();
  }

  @Override
  public @Nullable MediaType contentType() {
    return source.contentType();
  }

  @Override
  public long contentLength() throws IOException {
    return source.contentLength();
  }

  @Override
  public void writeTo(BufferedSink network) throws IOException {
    attempt.sent = true;
    attempt.uploadStarted = true;
    if (source.isDuplex()) {
      source.writeTo(network); // it goes on writing after this returns
      return;
    }
    var watch = new UploadWatch(attempt);
    BufferedSink sink = Okio.buffer(new WatchedSink(network, watch));
    try {
      source.writeTo(sink);
      if (sink.isOpen()) {
        sink.emit();
      }
    } catch (IOException e) {
      watch.onError();
      throw e;
    }
  }

  private static final class WatchedSink extends ForwardingSink {
    private final UploadWatch watch;

    WatchedSink(Sink network, UploadWatch watch) {
      super(network);
      this.watch = watch;
    }

    @Override
    public void write(Buffer bytes, long count) throws IOException {
      watch.write(() -> super.write(bytes, count));
    }

    @Override
    public void flush() throws IOException {
      watch.write(super::flush);
    }

    @Override
    public void close() throws IOException {
      watch.write(super::close);
    }
  }
}
