package io.fairlead.http;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.fairlead.Balancer;
import io.fairlead.Retry;
import io.fairlead.picker.Policies;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.net.ConnectException;
import java.net.ProtocolException;
import java.net.SocketTimeoutException;
import java.net.UnknownHostException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.TimeUnit;
import okhttp3.Cache;
import okhttp3.Call;
import okhttp3.Callback;
import okhttp3.CertificatePinner;
import okhttp3.Interceptor;
import okhttp3.MultipartBody;
import okhttp3.OkHttpClient;
import okhttp3.RequestBody;
import okhttp3.Response;
import okhttp3.tls.HeldCertificate;
import okio.AsyncTimeout;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class OkHttpTest extends ClientContract {
  private static final OkHttpClient SHARED = OkHttpCaller.trusting().build();

  private OkHttpClient.Builder client() {
    Interceptor orders = OkHttpRouting.interceptor("Orders", router, request -> routing);
    return SHARED.newBuilder().addInterceptor(orders).addNetworkInterceptor(orders);
  }

  private static Call newCall(OkHttpClient.Builder client, String url) {
    return client.build().newCall(new okhttp3.Request.Builder().url(url).build());
  }

  @Override
  Reply call(String method, String url, Object body) throws IOException {
    RequestBody content = OkHttpCaller.bodyOf(body);
    var request = new okhttp3.Request.Builder().url(url).method(method, content).build();
    Response response = client().build().newCall(request).execute();
    return new Reply(response.code(), response.body().byteStream());
  }

  @Override
  Runnable start(String url) {
    Call call = newCall(client(), url);
    enqueue(call, new CompletableFuture<>());
    return call::cancel;
  }

  private static void enqueue(Call call, CompletableFuture<String> result) {
    call.enqueue(
        new Callback() {
          @Override
          public void onFailure(Call call, IOException e) {
            result.completeExceptionally(e);
          }

          @Override
          public void onResponse(Call call, Response response) throws IOException {
            result.complete(response.body().string());
          }
        });
  }

  @ParameterizedTest
  @ValueSource(strings = {"orders", "orders:81"})
  void keepsTheLogicalAuthority(String authority) throws Exception {
    call("GET", "http://" + authority + "/", null).text();
    assertThat(server.host).isEqualTo(authority);
  }

  @Test
  void routesAsAnApplicationInterceptorAlone() throws Exception {
    var client = SHARED.newBuilder().addInterceptor(OkHttpRouting.interceptor("orders", balancer));
    assertThat(newCall(client, "http://orders/").execute().body().string()).isEqualTo("x");
    assertThat(server.host).isEqualTo("orders");
    assertEnded(1, 0, 0);
  }

  @Test
  void followsARedirectToTheLogicalHostOnTheSameServer() throws Exception {
    assertThat(get("/redirect?http://orders/next").text()).isEqualTo("x");
    assertThat(server.seen).last().isEqualTo("GET /next");
    assertThat(server.host).isEqualTo("orders");
    assertEnded(1, 0, 0);
  }

  @Test
  void leavesARedirectThatIsNotFollowedAsItWas() throws Exception {
    Call call = newCall(client().followRedirects(false), "http://orders/redirect?http://orders/n");
    try (Response response = call.execute()) {
      assertThat(response.header("Location")).isEqualTo("http://orders/n");
    }
  }

  @Test
  void keepsTheLogicalAuthorityFromOtherHosts() throws Exception {
    try (var other = new ScriptedServer()) {
      get("/redirect?http://" + other.endpoint().address() + "/").text();
      assertThat(other.host).isEqualTo(other.endpoint().address());
    }
  }

  @Test
  void countsACallTimeoutAsOneFailure() throws Exception {
    balancer.update(List.of(server.endpoint(), server.endpoint().withId("twin")));
    // The timer behind callTimeout is started within the attempt, so no pause can shorten that.
    Interceptor startingTheTimer =
        chain -> {
          var timer = (AsyncTimeout) chain.call().timeout();
          timer.timeout(50, TimeUnit.MILLISECONDS);
          timer.enter();
          return chain.proceed(chain.request());
        };
    Call call = newCall(client().addInterceptor(startingTheTimer), "http://orders/hang");
    assertThatThrownBy(call::execute).hasMessage("timeout");
    assertEnded(0, 1, 1);
  }

  @ParameterizedTest
  @CsvSource({"0,1000,false", "899,1000,false", "900,1000,true", "1001,1000,true", "1000,0,false"})
  void takesACancelInTheLastTenthForTheCallTimeout(long elapsed, long timeout, boolean expected) {
    assertThat(OkHttpCall.isTimeUp(elapsed, timeout)).isEqualTo(expected);
  }

  @Test
  void retriesAReadTimeout() throws Exception {
    balancer.update(List.of(server.endpoint(), server.endpoint().withId("twin")));
    Call call = newCall(client().readTimeout(Duration.ofMillis(50)), "http://orders/hang");
    assertThatThrownBy(call::execute).isInstanceOf(SocketTimeoutException.class);
    assertEnded(0, 2, 0);
  }

  @Test
  void closingACancelledCallIsNoSuccess() throws Exception {
    Call call = newCall(client(), "http://orders/stream");
    try (Response unread = call.execute()) {
      call.cancel();
    }
    assertEnded(0, 0, 1);
  }

  @Test
  void givesARefusalToTheCallback() {
    balancer.update(List.of());
    var result = new CompletableFuture<String>();
    enqueue(newCall(client(), "http://orders/"), result);
    assertThat(result)
        .failsWithin(Duration.ofSeconds(30))
        .withThrowableThat()
        .withCauseInstanceOf(ConnectException.class);
  }

  @Test
  void anInterruptedWaitThrowsAsTheClientDoes() throws Exception {
    assertInterruptGives(InterruptedIOException.class, /* staysInterrupted= */ true);
  }

  @Test
  void doesNotFollowARedirectToTlsOnAPlaintextPort() throws Exception {
    Call call =
        newCall(
            client().readTimeout(Duration.ofSeconds(10)), "http://orders/redirect?https://orders/");
    assertThatThrownBy(call::execute).isInstanceOf(UnknownHostException.class);
    assertEnded(1, 0, 0);
  }

  @Test
  void anotherHostsIoErrorIsNeitherCountedNorRetried() throws Exception {
    balancer.update(List.of(server.endpoint(), server.endpoint().withId("twin")));
    String path = "/redirect?http://" + down("down").address() + "/";
    assertThatThrownBy(() -> get(path)).isInstanceOf(ConnectException.class);
    assertEnded(1, 0, 0);
  }

  @Test
  void theServersOwnIoErrorAfterARedirectIsCountedButNotRetried() throws Exception {
    balancer.update(List.of(server.endpoint(), server.endpoint().withId("twin")));
    Interceptor cutting =
        chain -> {
          if (chain.request().url().encodedPath().equals("/cut")) {
            throw new ProtocolException("cut");
          }
          return chain.proceed(chain.request());
        };
    Call call = newCall(client().addNetworkInterceptor(cutting), "http://orders/redirect?/cut");
    assertThatThrownBy(call::execute).hasMessage("cut");
    assertEnded(0, 1, 0);
  }

  @Test
  void anApplicationInterceptorAloneDoesNotCountAnotherHostsStatus() throws Exception {
    var client = SHARED.newBuilder().addInterceptor(OkHttpRouting.interceptor("orders", balancer));
    newCall(client, "http://orders/redirect?" + a.respondWith(503).uri()).execute().close();
    assertEnded(1, 0, 0);
  }

  @Test
  void doesNotCreditTheServerWithACachedAnswer(@TempDir Path directory) throws Exception {
    try (var cache = new Cache(directory.toFile(), 100_000)) {
      for (int i = 0; i < 2; i++) {
        Call call = newCall(client().cache(cache), "http://orders/");
        assertThat(call.execute().body().string()).isEqualTo("x");
      }
    }
    assertEnded(1, 0, 1);
  }

  @Test
  void aMultipartBodyWithAOneShotPartIsSentOnce() throws Exception {
    WireServer cutting =
        closing(new WireServer("cutting")).answering(request -> WireServer.HANG_UP);
    list(cutting.endpoint(), server.endpoint());
    RequestBody file = OkHttpCaller.bodyOf(new ByteArrayInputStream(new byte[] {'x'}));
    RequestBody inner = new MultipartBody.Builder().addPart(file).build();
    RequestBody form = new MultipartBody.Builder().addPart(inner).build();
    var request = new okhttp3.Request.Builder().url("http://orders/").put(form).build();
    assertThatThrownBy(client().build().newCall(request)::execute).isInstanceOf(IOException.class);
    assertThat(cutting.seen).hasSize(1);
    assertThat(server.seen).isEmpty();
  }

  @ParameterizedTest
  @ValueSource(strings = {"orders", "orders.example.test", "127.0.0.1"})
  void checksThePinsOfEveryNameThatTheServerGoesBy(String pinnedName) throws Exception {
    HeldCertificate certificate = Certificates.issue("orders.example.test");
    TlsServer tls = closing(new TlsServer("tls", certificate));
    list(tls.endpoint().withMetadata("dns.name", "orders.example.test"));
    for (HeldCertificate pinned : List.of(certificate, Certificates.issue("other"))) {
      var pins =
          new CertificatePinner.Builder()
              .add(pinnedName, CertificatePinner.pin(pinned.certificate()));
      Call call = newCall(client().certificatePinner(pins.build()), "https://orders/");
      if (pinned.equals(certificate)) {
        assertThat(call.execute().body().string()).isEqualTo("tls");
      } else {
        assertThatThrownBy(call::execute).hasMessageContaining("pinning failure");
      }
    }
  }

  @Test
  void aCertificateForTheAddressDoesNotEscapeTheServicesPins() throws Exception {
    list(closing(new TlsServer("tls", Certificates.issue("127.0.0.1"))).endpoint());
    String pin = CertificatePinner.pin(Certificates.issue("other").certificate());
    var pins = new CertificatePinner.Builder().add("orders", pin).build();
    assertThatThrownBy(newCall(client().certificatePinner(pins), "https://orders/")::execute)
        .hasMessageContaining("pinning failure");
  }

  @Test
  void aLaterInterceptorsOwnCallBlamesNoServer() throws Exception {
    String tokens = "http://" + down("tokens").address() + "/";
    Interceptor fetching = chain -> newCall(SHARED.newBuilder(), tokens).execute();
    assertThatThrownBy(newCall(client().addInterceptor(fetching), "http://orders/")::execute)
        .isInstanceOf(ConnectException.class);
    assertEnded(0, 0, 1);
  }

  @Test
  void aFailingStatusCountsEvenIfALaterInterceptorThrowsForIt() throws Exception {
    Interceptor throwing =
        chain -> {
          try (Response response = chain.proceed(chain.request())) {
            throw new IOException("status " + response.code());
          }
        };
    for (String path : List.of("/fail", "/")) {
      assertThatThrownBy(
              newCall(client().addInterceptor(throwing), "http://orders" + path)::execute)
          .hasMessageStartingWith("status");
    }
    assertEnded(0, 1, 1);
  }

  @Test
  void aHedgedCallRunsEachInterceptorOnceOnTheCallersThread() throws Exception {
    Retry hedging = Retry.builder().hedgeAfter(Duration.ofHours(1)).build();
    route(Balancer.builder(Policies.roundRobin()).retry(hedging), server.endpoint());
    var threads = new CopyOnWriteArrayList<Thread>();
    Interceptor noting =
        chain -> {
          threads.add(Thread.currentThread());
          return chain.proceed(chain.request());
        };
    OkHttpClient.Builder client = client().addInterceptor(noting);
    client.interceptors().add(0, noting);
    assertThat(newCall(client, "http://orders/").execute().body().string()).isEqualTo("x");
    assertThat(threads).containsExactly(Thread.currentThread(), Thread.currentThread());
  }
}
