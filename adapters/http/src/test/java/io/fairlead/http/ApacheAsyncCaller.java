package io.fairlead.http;

import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.Set;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import java.util.concurrent.LinkedBlockingQueue;
import org.apache.hc.client5.http.impl.async.CloseableHttpAsyncClient;
import org.apache.hc.client5.http.impl.async.HttpAsyncClientBuilder;
import org.apache.hc.client5.http.impl.async.HttpAsyncClients;
import org.apache.hc.client5.http.impl.nio.PoolingAsyncClientConnectionManagerBuilder;
import org.apache.hc.client5.http.ssl.DefaultClientTlsStrategy;
import org.apache.hc.core5.concurrent.FutureCallback;
import org.apache.hc.core5.http.EntityDetails;
import org.apache.hc.core5.http.Header;
import org.apache.hc.core5.http.HttpResponse;
import org.apache.hc.core5.http.nio.AsyncEntityProducer;
import org.apache.hc.core5.http.nio.AsyncResponseConsumer;
import org.apache.hc.core5.http.nio.CapacityChannel;
import org.apache.hc.core5.http.nio.DataStreamChannel;
import org.apache.hc.core5.http.nio.entity.StringAsyncEntityProducer;
import org.apache.hc.core5.http.nio.support.AsyncRequestBuilder;
import org.apache.hc.core5.http.protocol.HttpContext;
import org.apache.hc.core5.io.CloseMode;
import org.apache.hc.core5.reactor.IOReactorConfig;

final class ApacheAsyncCaller implements Caller {
  private final CloseableHttpAsyncClient client;

  ApacheAsyncCaller(ClientFixture setUp) {
    HttpAsyncClientBuilder builder =
        HttpAsyncClients.custom()
            .setIOReactorConfig(IOReactorConfig.custom().setIoThreadCount(2).build())
            .setDefaultRequestConfig(ApacheCaller.configOf(setUp))
            .setConnectionManager(
                PoolingAsyncClientConnectionManagerBuilder.create()
                    .setTlsStrategy(new DefaultClientTlsStrategy(Certificates.TRUST.sslContext()))
                    .setDnsResolver(ApacheCaller.LOOPBACK_ONLY)
                    .build());
    if (setUp.laterHook != null) {
      builder.addRequestInterceptorLast((request, entity, context) -> setUp.laterHook.run());
    }
    client =
        ApacheRouting.install(
                builder, "orders", setUp.router, request -> setUp.routing, setUp.statuses)
            .build();
    client.start();
  }

  @Override
  public Reply call(String method, String url, Object body, String... headers) throws Exception {
    AsyncRequestBuilder request = AsyncRequestBuilder.create(method).setUri(url);
    for (int i = 0; i < headers.length; i += 2) {
      request.addHeader(headers[i], headers[i + 1]);
    }
    if (body instanceof InputStream stream) {
      request.setEntity(new OneShot(stream));
    } else if (body != null) {
      request.setEntity(new StringAsyncEntityProducer((String) body));
    }
    try {
      return send(request).reply.get();
    } catch (ExecutionException e) {
      throw (Exception) e.getCause();
    }
  }

  private Streamer send(AsyncRequestBuilder request) {
    var streamer = new Streamer();
    streamer.call = client.execute(request.build(), streamer, null);
    return streamer;
  }

  @Override
  public Started start(String url) {
    Streamer streamer = send(AsyncRequestBuilder.get(url));
    return new Started(
        streamer.reply.thenApplyAsync(ApacheAsyncCaller::textOf, task -> new Thread(task).start()),
        streamer::close);
  }

  private static String textOf(Reply reply) {
    try {
      return reply.text();
    } catch (IOException e) {
      throw new CompletionException(e);
    }
  }

  @Override
  public void close() {
    client.close(CloseMode.IMMEDIATE);
  }

  /** Gives the reply when the headers arrive, and its body as a stream. */
  private static final class Streamer extends InputStream
      implements AsyncResponseConsumer<Boolean> {
    private static final ByteBuffer END = ByteBuffer.allocate(0);

    final CompletableFuture<Reply> reply = new CompletableFuture<>();
    volatile Future<?> call;

    private final BlockingQueue<ByteBuffer> chunks = new LinkedBlockingQueue<>();
    private volatile Exception error;
    private FutureCallback<Boolean> result;
    private ByteBuffer chunk;

    @Override
    public void consumeResponse(
        HttpResponse response,
        EntityDetails entity,
        HttpContext context,
        FutureCallback<Boolean> callback) {
      result = callback;
      if (entity == null) {
        streamEnd(null);
      }
      reply.complete(new Reply(response.getCode(), this));
    }

    @Override
    public void informationResponse(HttpResponse response, HttpContext context) {}

    @Override
    public void updateCapacity(CapacityChannel channel) throws IOException {
      channel.update(65_536);
    }

    @Override
    public void consume(ByteBuffer bytes) {
      if (bytes.hasRemaining()) {
        chunks.add(ByteBuffer.allocate(bytes.remaining()).put(bytes).flip());
      }
    }

    @Override
    public void streamEnd(List<? extends Header> trailers) {
      result.completed(true);
      chunks.add(END);
    }

    @Override
    public void failed(Exception cause) {
      error = cause;
      reply.completeExceptionally(cause);
      chunks.add(END);
    }

    @Override
    public void releaseResources() {}

    @Override
    public int read() throws IOException {
      var one = new byte[1];
      return read(one, 0, 1) < 0 ? -1 : one[0] & 0xff;
    }

    @Override
    public int read(byte[] bytes, int offset, int length) throws IOException {
      try {
        if (chunk == null || (!chunk.hasRemaining() && chunk.capacity() > 0)) {
          chunk = chunks.take();
        }
      } catch (InterruptedException e) {
        throw new IOException(e);
      }
      if (chunk.capacity() == 0 && error != null) {
        throw error instanceof IOException io ? io : new IOException(error);
      }
      int count = Math.min(length, chunk.remaining());
      chunk.get(bytes, offset, count);
      return chunk.capacity() == 0 ? -1 : count;
    }

    @Override
    public void close() {
      call.cancel(true);
    }
  }

  private record OneShot(InputStream stream) implements AsyncEntityProducer {
    @Override
    public void produce(DataStreamChannel channel) throws IOException {
      channel.write(ByteBuffer.wrap(stream.readAllBytes()));
      channel.endStream();
    }

    @Override
    public int available() {
      return 1;
    }

    @Override
    public boolean isRepeatable() {
      return false;
    }

    @Override
    public long getContentLength() {
      return -1;
    }

    @Override
    public boolean isChunked() {
      return true;
    }

    @Override
    public String getContentType() {
      return null;
    }

    @Override
    public String getContentEncoding() {
      return null;
    }

    @Override
    public Set<String> getTrailerNames() {
      return Set.of();
    }

    @Override
    public void failed(Exception cause) {}

    @Override
    public void releaseResources() {}
  }
}
