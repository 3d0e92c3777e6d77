package io.fairlead.json;

import static java.nio.file.StandardCopyOption.ATOMIC_MOVE;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.fairlead.ConnectivityState;
import io.fairlead.Stats;
import io.fairlead.testkit.FakeTime;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class WatchTest {
  private final FakeTime time = new FakeTime();
  private final JsonRouter.Builder builder = JsonRouter.builder().time(time);

  @TempDir Path folder;
  private Path file;
  private JsonRouter router;

  @BeforeEach
  void nameTheFile() {
    file = folder.resolve("routing");
  }

  @AfterEach
  void leaksNothing() {
    if (router != null) {
      router.close();
    }
    assertThat(time.pendingTimers()).isZero();
  }

  private void watch(String text) throws IOException {
    router = builder.watch(Files.writeString(file, text));
  }

  private void save(String text, int secondsAfter) throws IOException {
    Files.writeString(file, text);
    time.advance(ofSeconds(secondsAfter));
  }

  private List<String> ids() {
    return router.stats().rows().stream().map(Stats.Row::id).sorted().toList();
  }

  @Test
  void appliesAnEditOnceEvenIfItsSizeAndTimeAreTheSame() throws IOException {
    watch("{servers: ['a:1']}");
    FileTime saved = Files.getLastModifiedTime(file);
    Files.setLastModifiedTime(Files.writeString(file, "{servers: ['b:1']}"), saved);
    time.advance(ofSeconds(2));
    assertThat(ids()).containsExactly("b:1");

    time.advance(ofSeconds(60));
    assertThat(router.stats().counters()).containsEntry("config.applied", 1L);
  }

  @Test
  void aBadEditShowsInStatsUntilItIsMendedOrUndone() throws IOException {
    watch("{servers: ['a:1']}");
    router.acquire().success();
    save("{servers: ['b']}", 60);

    Stats stats = router.stats();
    assertThat(router.pick().id()).isEqualTo("a:1");
    assertThat(stats.state()).isEqualTo(ConnectivityState.READY);
    assertThat(stats.calls()).isOne();
    assertThat(stats.error()).containsInstanceOf(JsonConfigException.class);
    assertThat(stats.toString()).contains(file + ", line 1, column 12: servers[0]");
    assertThat(stats.counters()).containsEntry("config.refused", 1L).containsKey("group.kept");

    save("{servers: ['a:1']}", 2);
    assertThat(router.stats().error()).isEmpty();
    assertThat(router.stats().children()).containsOnlyKeys("default");
  }

  @Test
  void aSaveInStepsIsNeitherAppliedNorReportedHalfWay() throws IOException {
    watch("{servers: ['a:1']}");
    Files.delete(file);
    time.advance(ofSeconds(1));
    save("", 1);
    save("{servers: ['b", 1);
    save("{servers: ['b:1']}", 2);

    assertThat(ids()).containsExactly("b:1");
    assertThat(router.stats().counters()).containsEntry("config.refused", 0L);
  }

  @Test
  void yamlThatLooksCutShortMustStandStillForLonger() throws IOException {
    watch("servers:\n- a:80\n- b:80\n");
    save("servers:\n- a:80\n", 5);
    save("servers:\n- c:80\n- a:8", 5);
    assertThat(ids()).containsExactly("a:80", "b:80");

    save("servers:\n- c:80\n- a:80\n", 2);
    assertThat(ids()).containsExactly("a:80", "c:80");
    save("servers:\n- c:80\n", 6);
    assertThat(ids()).containsExactly("c:80");
  }

  @Test
  void aMissingFileKeepsTheConfigAndMayReturn() throws IOException {
    watch("{servers: ['a:1']}");
    Files.delete(file);
    time.advance(ofSeconds(10));
    assertThat(router.stats().error()).containsInstanceOf(NoSuchFileException.class);
    assertThat(ids()).containsExactly("a:1");

    save("{servers: ['b:1']}", 2);
    assertThat(router.stats().error()).isEmpty();
    assertThat(ids()).containsExactly("b:1");
  }

  /** The kubelet writes a new folder, renames a link to it over ..data, and deletes the old one. */
  @Test
  void followsAConfigMap() throws IOException {
    Files.createSymbolicLink(file, Path.of("..data", "routing"));
    for (int version = 1; version <= 3; version++) {
      Path data = Files.createDirectory(folder.resolve("..v" + version));
      Files.writeString(data.resolve("routing"), "servers: [a:" + version + "]\n");
      Path link = Files.createSymbolicLink(folder.resolve("..data_tmp"), data.getFileName());
      Files.move(link, folder.resolve("..data"), ATOMIC_MOVE);
      Files.deleteIfExists(folder.resolve("..v" + (version - 1)).resolve("routing"));
      router = router == null ? builder.watch(file) : router;
      time.advance(ofSeconds(2));

      assertThat(ids()).containsExactly("a:" + version);
    }
  }

  @Test
  void outlivesAStrictRefusalAndAReaderThatThrows() throws IOException {
    builder
        .strict()
        .tracker(
            "broken",
            config -> {
              throw new StackOverflowError();
            });
    watch("{servers: ['a:1']}");
    save("{sevrers: ['b:1']}", 2);
    assertThat(router.stats().reason()).contains("did you mean \"servers\"?");
    save("{health: {broken: {}}}", 2);
    assertThat(router.stats().error()).containsInstanceOf(StackOverflowError.class);

    save("{servers: ['b:1']}", 2);
    assertThat(ids()).containsExactly("b:1");
  }

  @Test
  void aBadFirstConfigStartsNothing() {
    assertThatThrownBy(() -> builder.watch(file)).isInstanceOf(NoSuchFileException.class);
    assertThatThrownBy(() -> watch("{servers: 1}")).isInstanceOf(JsonConfigException.class);
  }
}
