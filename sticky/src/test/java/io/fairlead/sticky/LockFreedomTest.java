package io.fairlead.sticky;

import static org.jetbrains.lincheck.datastructures.ManagedStrategyGuaranteeKt.forClasses;

import io.fairlead.SessionStore;
import io.fairlead.SessionStore.Layout;
import io.fairlead.Time;
import io.fairlead.support.Stages;
import io.fairlead.support.Xxh64;
import java.time.Duration;
import java.util.stream.Stream;
import org.jetbrains.lincheck.datastructures.IntGen;
import org.jetbrains.lincheck.datastructures.ModelCheckingOptions;
import org.jetbrains.lincheck.datastructures.Operation;
import org.jetbrains.lincheck.datastructures.Param;
import org.jetbrains.lincheck.datastructures.Validate;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** Model-checks the stores for linearizability and obstruction freedom. */
@Tag("slow")
public class LockFreedomTest {
  /** Pure functions of immutable data, within which a switch of threads could show nothing. */
  private static final String[] PURE = {
    MemorySessionStore.class.getName() + "$State",
    KeyHash.class.getName(),
    KeyTree.class.getName(),
    Layout.class.getName(),
    Stages.class.getName(),
    Xxh64.class.getName()
  };

  private static void check(Class<?> subject, int iterations) {
    new ModelCheckingOptions()
        .iterations(iterations)
        .invocationsPerIteration(100)
        .loopIterationsBeforeThreadSwitch(20) // or filling 16 slots is taken for a spin
        .threads(2)
        .actorsPerThread(3)
        .actorsBefore(1)
        .actorsAfter(2)
        .addGuarantee(forClasses(PURE).allMethods().ignore())
        .checkObstructionFreedom(true)
        .check(subject);
  }

  @Test
  void index() {
    check(Index.class, 6);
  }

  @Test
  void tableWhileItResizes() {
    check(Table.class, 4);
  }

  @Test
  void sessionStore() {
    check(Sessions.class, 4);
  }

  /** A clock with no lock of its own. */
  static final class Clock implements Time {
    long nanos;

    @Override
    public long nanoTime() {
      return nanos;
    }

    @Override
    public Timer schedule(Duration delay, Runnable task) {
      throw new AssertionError("The stores set no timer");
    }
  }

  /** Starts with one expired pin, and one that the next use renews. */
  @Param(name = "key", gen = IntGen.class, conf = "0:2")
  @Param(name = "id", gen = IntGen.class, conf = "0:1")
  public static class Index {
    private static final String[] NAMES = {"a", "b", "c"};
    private final MemoryStickyIndex index;

    public Index() {
      var clock = new Clock();
      index =
          MemoryStickyIndex.builder().idleTime(Duration.ofNanos(10)).time(clock).seed(1).build();
      index.claim("a", "a");
      clock.nanos = 5;
      index.claim("b", "a");
      clock.nanos = 10;
    }

    @Operation
    public String get(@Param(name = "key") int key) {
      return index.get(NAMES[key]);
    }

    @Operation
    public String claim(@Param(name = "key") int key, @Param(name = "id") int id) {
      return index.claim(NAMES[key], NAMES[id]);
    }

    @Operation
    public String move(@Param(name = "key") int key, @Param(name = "id") int from) {
      return index.move(NAMES[key], NAMES[from], NAMES[1 - from]);
    }

    @Operation
    public boolean clear(@Param(name = "key") int key) {
      return index.clear(NAMES[key]);
    }

    @Validate
    public void sizeAddsUp() {
      long pins = Stream.of(NAMES).filter(key -> index.get(key) != null).count();
      if (pins != index.size()) {
        throw new IllegalStateException(index + " holds " + pins);
      }
    }
  }

  /** Its pins share one bucket of the narrow table, and split between two of the wide one. */
  @Param(name = "pin", gen = IntGen.class, conf = "0:2")
  public static class Table {
    private final PinTable table = new PinTable();
    private final Pin[] pins = {
      new Pin(0, "a", "", 0, 0), new Pin(8, "b", "", 0, 0), new Pin(16, "c", "", 0, 0)
    };

    @Operation
    public boolean has(@Param(name = "pin") int i) {
      return table.find(pins[i].hash, pins[i].key) != null;
    }

    @Operation
    public boolean add(@Param(name = "pin") int i) {
      return table.replace(pins[i].hash, pins[i].key, null, pins[i]);
    }

    @Operation
    public boolean remove(@Param(name = "pin") int i) {
      return table.replace(pins[i].hash, pins[i].key, pins[i], null);
    }

    @Operation
    public void growAndShrink() {
      table.fit(7);
      table.fit(3);
    }
  }

  /** Four sessions over two primary keys and two aliases, of which one starts expired. */
  @Param(name = "session", gen = IntGen.class, conf = "0:3")
  @Param(name = "key", gen = IntGen.class, conf = "0:1")
  public static class Sessions {
    private static final String[] KEYS = {"a", "b"};
    private static final Layout<Integer> LAYOUT =
        Layout.<Integer>of("key", n -> KEYS[n / 2]).withAlias("alias", n -> KEYS[n % 2]);
    private final SessionStore<Integer> store;

    public Sessions() {
      var clock = new Clock();
      store = MemorySessionStore.builder(LAYOUT).time(clock).build();
      store.store(0);
      clock.nanos = LAYOUT.idleTime().toNanos();
    }

    @Operation
    public Integer load(boolean byAlias, @Param(name = "key") int key) {
      return store.load(byAlias ? "alias" : "key", KEYS[key]);
    }

    @Operation
    public Integer loadOrStore(@Param(name = "session") int session) {
      return store.loadOrStore(session);
    }

    @Operation
    public void store(@Param(name = "session") int session) {
      store.store(session);
    }

    @Operation
    public boolean remove(@Param(name = "key") int key) {
      return store.remove("alias", KEYS[key]);
    }
  }
}
