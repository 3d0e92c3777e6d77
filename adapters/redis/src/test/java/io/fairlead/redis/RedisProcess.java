package io.fairlead.redis;

import io.lettuce.core.ClientOptions;
import io.lettuce.core.KillArgs;
import io.lettuce.core.RedisClient;
import io.lettuce.core.RedisURI;
import io.lettuce.core.ScriptOutputType;
import io.lettuce.core.api.StatefulRedisConnection;
import io.lettuce.core.api.sync.RedisCommands;
import io.lettuce.core.codec.StringCodec;
import io.lettuce.core.output.StatusOutput;
import io.lettuce.core.protocol.CommandArgs;
import io.lettuce.core.protocol.CommandType;
import io.lettuce.core.sentinel.api.sync.RedisSentinelCommands;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ThreadLocalRandom;
import java.util.function.Function;
import java.util.stream.Stream;
import redis.embedded.core.ExecutableProvider;

/**
 * A real Redis on a free loopback port, which is stopped at the latest when the JVM exits. It is
 * the embedded 6.2, unless the property {@code redis.executable} names another.
 */
final class RedisProcess implements AutoCloseable {
  static final String PASSWORD = "s3cret";

  private static final int CLUSTER_BUS_OFFSET = 10_000;
  private static final Set<Process> RUNNING = ConcurrentHashMap.newKeySet();
  private static final Path HOME = Path.of("target", "redis").toAbsolutePath();
  private static final RedisClient CLIENT = RedisClient.create();
  private static final String EXECUTABLE;

  static {
    try {
      Files.createDirectories(HOME);
      String chosen = System.getProperty("redis.executable");
      EXECUTABLE =
          chosen != null
              ? chosen
              : ExecutableProvider.newJarResourceProvider(HOME.toFile()).get().getPath();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    CLIENT.setOptions(ClientOptions.builder().autoReconnect(false).build());
    Runtime.getRuntime()
        .addShutdownHook(new Thread(() -> RUNNING.forEach(Process::destroyForcibly)));
  }

  final int port = freePort();
  private final Path directory;
  private final boolean sentinel;
  private Process process;
  private StatefulRedisConnection<String, String> connection;

  /** Starts a server with these extra lines of configuration; a sentinel, if they are for one. */
  RedisProcess(String... settings) {
    sentinel = Stream.of(settings).anyMatch(line -> line.startsWith("sentinel "));
    var lines =
        new ArrayList<>(List.of("bind 127.0.0.1", "port " + port, "requirepass " + PASSWORD));
    lines.addAll(sentinel ? List.of() : List.of("save \"\"", "masterauth " + PASSWORD));
    lines.addAll(List.of(settings));
    try {
      directory = Files.createTempDirectory(HOME, "node");
      Files.write(directory.resolve("redis.conf"), lines);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    start();
  }

  /** Chooses below the ports that the system hands to clients, with room for a cluster's bus. */
  private static int freePort() {
    while (true) {
      int port = ThreadLocalRandom.current().nextInt(12_000, 22_000);
      try (var main = new ServerSocket(port, 1, InetAddress.getLoopbackAddress());
          var bus =
              new ServerSocket(port + CLUSTER_BUS_OFFSET, 1, InetAddress.getLoopbackAddress())) {
        return port;
      } catch (IOException taken) {
        // Try another.
      }
    }
  }

  void start() {
    var command = new ArrayList<>(List.of(EXECUTABLE, "redis.conf"));
    command.addAll(sentinel ? List.of("--sentinel") : List.of());
    try {
      process =
          new ProcessBuilder(command)
              .directory(directory.toFile())
              .redirectErrorStream(true)
              .redirectOutput(directory.resolve("log").toFile())
              .start();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    RUNNING.add(process);
    Eventually.holds(() -> admin().ping());
  }

  String address() {
    return "127.0.0.1:" + port;
  }

  String uri() {
    return "redis://:" + PASSWORD + "@" + address();
  }

  RedisCommands<String, String> admin() {
    if (connection == null || !connection.isOpen()) {
      connection = CLIENT.connect(RedisURI.create(uri()));
    }
    return connection.sync();
  }

  /** Connects again, for when the server has cut the connection and the client may not know yet. */
  RedisCommands<String, String> newAdmin() {
    connection.close();
    connection = null;
    return admin();
  }

  <T> T askSentinel(Function<RedisSentinelCommands<String, String>, T> question) {
    try (var open = CLIENT.connectSentinel(RedisURI.create(uri()))) {
      return question.apply(open.sync());
    }
  }

  /** Cuts off every client but {@link #admin}, with any commands that are still on their way. */
  void dropOtherClients() {
    admin().clientKill(KillArgs.Builder.typeNormal());
  }

  /** Holds back writes while {@code action} runs, and then serves them in the order they came. */
  void holdWritesDuring(Runnable action) {
    tellClients("PAUSE", "600000", "WRITE");
    try {
      action.run();
    } finally {
      tellClients("UNPAUSE");
    }
  }

  private void tellClients(String... words) {
    admin()
        .dispatch(
            CommandType.CLIENT,
            new StatusOutput<>(StringCodec.UTF8),
            new CommandArgs<>(StringCodec.UTF8).addValues(words));
  }

  /** Ages every key, and the times in the notes of moves, by {@code duration}. */
  void elapse(Duration duration) {
    String age =
        """
        if redis.call('TYPE', KEYS[1]).ok == 'hash' then
          for _, id in ipairs(redis.call('HKEYS', KEYS[1])) do
            local aged = redis.call('HGET', KEYS[1], id):gsub(' (%d+)', function(millis)
              return ' ' .. (millis - ARGV[1])
            end)
            redis.call('HSET', KEYS[1], id, aged)
          end
        end
        local left = redis.call('PTTL', KEYS[1])
        if left >= 0 then redis.call('PEXPIRE', KEYS[1], left - ARGV[1]) end
        """;
    for (String key : admin().keys("*")) {
      admin().eval(age, ScriptOutputType.VALUE, new String[] {key}, "" + duration.toMillis());
    }
  }

  /** Adds the user "ann", whose password is "pw". */
  void addUser(String rules) {
    admin()
        .dispatch(
            CommandType.ACL,
            new StatusOutput<>(StringCodec.UTF8),
            new CommandArgs<>(StringCodec.UTF8)
                .addValues(("SETUSER ann reset on >pw " + rules).split(" ", -1)));
  }

  /** Runs {@code action}, and returns how many commands Redis ran, those in scripts included. */
  long commandsDuring(Runnable action) {
    return statDuring("total_commands_processed", action);
  }

  long statDuring(String name, Runnable action) {
    admin().configResetstat();
    action.run();
    return Long.parseLong(
        admin().info("stats").replaceFirst("(?s).*\\b" + name + ":(\\d+).*", "$1"));
  }

  /** Kills the server, as a crash would. */
  @Override
  public void close() {
    if (connection != null) {
      connection.close();
      connection = null;
    }
    process.destroyForcibly().onExit().join();
    RUNNING.remove(process);
  }
}
