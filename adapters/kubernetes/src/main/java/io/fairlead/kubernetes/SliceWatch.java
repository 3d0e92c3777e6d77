package io.fairlead.kubernetes;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.fairlead.Backoff;
import io.fairlead.Endpoint;
import io.fairlead.ServerSource;
import io.fairlead.Time;
import io.fairlead.support.ControlQueue;
import io.fairlead.support.Randomness;
import java.net.URLEncoder;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * Keeps one subscriber's copy of a service's slices true: it lists them page by page, and then
 * watches for changes from the version of that list.
 *
 * <p>A watch that ends cleanly is resumed from the last version seen. Every failure leads to a new
 * list after a back-off. Resuming would often be cheaper, but a list is right whatever went wrong,
 * and it keeps the servers fresh even where watching never works. Pages are gathered aside and
 * replace the copy together, so the subscriber never sees part of a list.
 *
 * <p>A connection can die without closing. Each watch asks the server to end it after about 30 s,
 * so one that stays silent for longer is dead.
 *
 * <p>One queue guards all state. There is one request at a time, and whatever an earlier one still
 * delivers is dropped. The one alarm is that request's timeout, or else the back-off.
 */
final class SliceWatch implements ServerSource.Subscription {
  private static final int PAGE_SIZE = 20;
  private static final int MOST_PAGES = 1000;
  private static final int MOST_SLICES = PAGE_SIZE * MOST_PAGES;

  /** Room for a full pool whose pods have two addresses each and are all being replaced. */
  private static final int MOST_ENDPOINTS = 400_000;

  private static final String SIZE_RULE =
      "a service may have at most 20,000 slices and 400,000 endpoints";

  private static final Duration PAGE_TIMEOUT = Duration.ofSeconds(30);
  private static final int SHORTEST_WATCH_SECONDS = 25;
  private static final int LONGEST_WATCH_SECONDS = 35;
  private static final Duration SILENCE_TIMEOUT = Duration.ofSeconds(LONGEST_WATCH_SECONDS + 5);

  /** A watch that ends sooner is followed by a back-off, so that a broken proxy causes no spin. */
  private static final Duration SOUND_WATCH = Duration.ofSeconds(1);

  /** A watch that fails after this long is a new fault, and starts the back-off afresh. */
  private static final Duration FORGIVING_WATCH = Duration.ofSeconds(10);

  private static final Backoff BACKOFF =
      Backoff.exponential(Duration.ofMillis(200), 2, Duration.ofSeconds(30));

  /**
   * Expired versions and early ends are routine, and shown in stats only from this many in a row.
   */
  private static final int ROUTINE_FAILURES = 4;

  private final ControlQueue queue = new ControlQueue(this::afterEvents);
  private final KubernetesSettings settings;
  private final ApiAccess access;
  private final Time time;
  private final Time.Alarm alarm;
  private final ServerListPublisher publisher;

  private Slices slices = new Slices();
  private String version = "";
  private @Nullable ApiRequest request;
  private int failures;
  private boolean watchIsFailing;

  /** Slices by name, sorted so that the order of servers does not depend on the order of events. */
  private static final class Slices {
    final Map<String, Slice> byName = new TreeMap<>();
    private int endpoints;

    /** Sets or removes a slice, and returns whether that changes anything. */
    boolean set(String name, @Nullable Slice slice) {
      if (Objects.equals(slice, byName.get(name))) {
        return false;
      }
      endpoints +=
          size(slice) - size(slice == null ? byName.remove(name) : byName.put(name, slice));
      return true;
    }

    boolean isTooLarge() {
      return byName.size() > MOST_SLICES || endpoints > MOST_ENDPOINTS;
    }

    private static int size(@Nullable Slice slice) {
      return slice == null ? 0 : slice.entries().size();
    }
  }

  private SliceWatch(
      KubernetesSettings settings, ApiAccess access, ServerSource.Sink<Endpoint> sink, Time time) {
    this.settings = settings;
    this.access = access;
    this.time = time;
    this.alarm = new Time.Alarm(time, queue);
    this.publisher = new ServerListPublisher(settings, sink, time, queue);
  }

  static SliceWatch start(
      KubernetesSettings settings, ApiAccess access, ServerSource.Sink<Endpoint> sink, Time time) {
    var watch = new SliceWatch(settings, access, sink, time);
    watch.queue.execute(watch::list);
    return watch;
  }

  @Override
  public void close() {
    publisher.close();
    queue.execute(
        () -> {
          alarm.cancel();
          ApiRequest last = request;
          request = null;
          if (last != null) {
            last.cancel();
          }
        });
  }

  private void afterEvents() {
    publisher.flush();
  }

  private void list() {
    new Page(new Slices(), 1).send("");
  }

  private void watch() {
    new Watch().send();
  }

  private void onFailure(ApiException error) {
    failures = Math.min(failures + 1, 100);
    if (!error.isExpired() || failures >= ROUTINE_FAILURES) {
      publisher.setError(error);
    }
    alarm.set(Collections.max(List.of(backoff(), error.retryAfter)), this::list);
  }

  private Duration backoff() {
    return BACKOFF.delay(failures, Randomness.unseeded());
  }

  private static String nameOf(JsonObject slice) {
    return slice.object("metadata").text("name");
  }

  private static String parameter(String name, String value) {
    return value.isEmpty() ? "" : "&" + name + "=" + URLEncoder.encode(value, UTF_8);
  }

  /** One request, and what to do with its answer. */
  private abstract class Step {
    final ApiRequest own;

    Step(String verb) {
      own = new ApiRequest(settings, verb, () -> inQueue(this::onAccepted), this::parse);
    }

    /** Runs on the HTTP client's thread, so that the queue's other users never do the parsing. */
    abstract void parse(JsonObject object);

    void onAccepted() {}

    abstract void onEnd(@Nullable ApiException error);

    final void start(String parameters, Duration timeout) {
      request = own;
      expectWithin(timeout);
      var unused =
          own.ended.whenComplete(
              (done, error) ->
                  inQueue(
                      () -> {
                        request = null;
                        onEnd((ApiException) error);
                      }));
      time.offload(() -> own.send(access, parameters));
    }

    final void expectWithin(Duration timeout) {
      alarm.set(timeout, () -> own.fail("no answer came within " + timeout.toSeconds() + " s"));
    }

    final void inQueue(Runnable event) {
      queue.execute(
          () -> {
            if (own.equals(request)) {
              event.run();
            }
          });
    }
  }

  private final class Page extends Step {
    private final Slices gathered;
    private final int number;
    private @Nullable JsonObject metadata;

    Page(Slices gathered, int number) {
      super("list");
      this.gathered = gathered;
      this.number = number;
    }

    void send(String continueToken) {
      start("limit=" + PAGE_SIZE + parameter("continue", continueToken), PAGE_TIMEOUT);
    }

    @Override
    void parse(JsonObject page) {
      JsonObject about = page.object("metadata");
      // Without this, any other JSON would read as a service with no pods.
      if (about.text("resourceVersion").isEmpty()) {
        own.fail("the answer is not an EndpointSliceList");
      } else if (number == MOST_PAGES && !about.text("continue").isEmpty()) {
        own.fail("a list may have at most 1,000 pages");
      }
      var parsed = new TreeMap<String, Slice>();
      page.objects("items").forEach(item -> parsed.put(nameOf(item), Slice.of(item, settings)));
      inQueue(
          () -> {
            parsed.forEach(gathered::set);
            metadata = about;
          });
    }

    @Override
    void onEnd(@Nullable ApiException error) {
      if (error != null) {
        onFailure(error);
      } else if (metadata == null) {
        onFailure(own.error("the answer is empty"));
      } else if (gathered.isTooLarge()) {
        onFailure(own.error(SIZE_RULE));
      } else if (!metadata.text("continue").isEmpty()) {
        new Page(gathered, number + 1).send(metadata.text("continue"));
      } else {
        slices = gathered;
        version = metadata.text("resourceVersion");
        publisher.setSlices(slices.byName.values());
        if (!watchIsFailing) {
          publisher.clearError();
        }
        watch();
      }
    }
  }

  private final class Watch extends Step {
    private boolean accepted;
    private long acceptedNanos;
    private boolean advanced;

    Watch() {
      super("watch");
    }

    void send() {
      // Random, so that clients which started together do not reconnect together.
      int seconds =
          Randomness.unseeded().nextInt(SHORTEST_WATCH_SECONDS, LONGEST_WATCH_SECONDS + 1);
      start(
          "watch=true&allowWatchBookmarks=true&timeoutSeconds="
              + seconds
              + parameter("resourceVersion", version),
          SILENCE_TIMEOUT);
    }

    @Override
    void onAccepted() {
      accepted = true;
      acceptedNanos = time.nanoTime();
      watchIsFailing = false;
      publisher.clearError();
    }

    @Override
    void parse(JsonObject event) {
      JsonObject object = event.object("object");
      switch (event.text("type")) {
        case "ADDED", "MODIFIED" -> {
          Slice slice = Slice.of(object, settings);
          inQueue(() -> onChange(object, slice));
        }
        case "DELETED" -> inQueue(() -> onChange(object, null));
        case "BOOKMARK" -> inQueue(() -> advanceTo(object));
        case "ERROR" -> own.fail(object);
        default -> own.fail("the answer is not a watch event");
      }
    }

    private void onChange(JsonObject object, @Nullable Slice slice) {
      boolean changed = slices.set(nameOf(object), slice);
      if (slices.isTooLarge()) {
        own.fail(SIZE_RULE);
      } else if (changed) {
        publisher.setSlices(slices.byName.values());
      }
      advanceTo(object);
    }

    private void advanceTo(JsonObject object) {
      String next = object.object("metadata").text("resourceVersion");
      if (!next.isEmpty() && !next.equals(version)) {
        version = next;
        advanced = true;
      }
      expectWithin(SILENCE_TIMEOUT);
    }

    @Override
    void onEnd(@Nullable ApiException error) {
      long lifeNanos = accepted ? time.nanoTime() - acceptedNanos : 0;
      boolean lasted = lifeNanos >= SOUND_WATCH.toNanos();
      if (error == null ? lasted || advanced : lifeNanos >= FORGIVING_WATCH.toNanos()) {
        failures = 0;
      }
      if (error == null && lasted) {
        watch();
      } else if (error == null && failures < ROUTINE_FAILURES) {
        failures++;
        alarm.set(backoff(), SliceWatch.this::watch);
      } else {
        watchIsFailing = !lasted;
        onFailure(error == null ? own.error("each watch ends at once") : error);
      }
    }
  }
}
