package io.fairlead.grpc;

import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Time;
import io.grpc.CallCredentials;
import io.grpc.CallOptions;
import io.grpc.Metadata;
import io.grpc.Status;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Ends calls by every road at once, on real time, while a server comes and goes. */
@Tag("slow")
class EveryEndingTest extends ChannelFixture {
  private static final String RETRIES =
      "'retryPolicy':{'maxAttempts':4,'initialBackoff':'0.005s','maxBackoff':'0.02s','backoffMultiplier':2,'retryableStatusCodes':['UNAVAILABLE']}";
  private static final String HEDGES =
      "'hedgingPolicy':{'maxAttempts':3,'hedgingDelay':'0.002s','nonFatalStatusCodes':['UNAVAILABLE']}";

  private final Random random = new Random(1);

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '`',
      value = {
        "false | 'childPolicy':'ring_hash'",
        "true | 'sticky':true",
        "false | 'adaptiveLimit':true",
        "true | 'adaptiveLimit':true,'childPolicy':{'random_subsetting':{'subsetSize':2,'childPolicy':'adaptive'}}",
        "false | 'adaptiveLimit':true,'childPolicy':'pick_first'"
      })
  void nothingStaysInFlight(boolean hedges, String fields) throws Exception {
    provider.time(Time.system());
    otherFields = "'methodConfig':[{'name':[{}]," + (hedges ? HEDGES : RETRIES) + "}],";
    open("'keyHeader':'k'," + fields);
    b.status = Status.UNAVAILABLE;
    c.delay = Duration.ofMillis(5);
    var open = new ArrayDeque<CompletableFuture<Status>>();
    for (int i = 0; i < 3_000; i++) {
      if (i % 1_000 == 300) {
        a.close();
      } else if (i % 1_000 == 600) {
        a.start();
        channel.resetConnectBackoff();
      }
      var method = random.nextInt(10) == 0 ? TestServer.STREAM : TestServer.UNARY;
      int millis = random.nextBoolean() ? random.nextInt(20) : 2_000;
      Call call =
          new Call(method, randomOptions(millis), headers("k", "key" + random.nextInt(50)))
              .send()
              .finish();
      if (random.nextInt(4) == 0) {
        CompletableFuture.delayedExecutor(random.nextInt(10), TimeUnit.MILLISECONDS, Runnable::run)
            .execute(call::cancel);
      } else {
        // grpc-java 1.60 never tells the caller of a call that has ended during a back-off.
        open.add(
            call.status.completeOnTimeout(Status.DEADLINE_EXCEEDED, millis, TimeUnit.MILLISECONDS));
      }
      if (open.size() > 40) {
        open.remove().join();
      }
    }
    open.forEach(CompletableFuture::join);

    assertThat(settled().successes()).isPositive();
    await("no call to wait", () -> settled().counters().getOrDefault("limit.waiting", 0L) == 0);
  }

  private CallOptions randomOptions(int millis) {
    CallOptions options = CallOptions.DEFAULT.withDeadlineAfter(millis, TimeUnit.MILLISECONDS);
    options = random.nextBoolean() ? options.withWaitForReady() : options;
    if (random.nextInt(4) > 0) {
      return options;
    }
    boolean fails = random.nextBoolean();
    return options.withCallCredentials(
        new CallCredentials() {
          @Override
          public void applyRequestMetadata(
              RequestInfo info, Executor executor, MetadataApplier applier) {
            executor.execute(
                fails
                    ? () -> applier.fail(Status.UNAVAILABLE)
                    : () -> applier.apply(new Metadata()));
          }
        });
  }
}
