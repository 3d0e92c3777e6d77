package io.fairlead.redis;

import static org.assertj.core.api.Assertions.assertThat;

import io.lettuce.core.RedisURI;
import io.lettuce.core.StaticCredentialsProvider;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class RedisDialerTest {

  /** The race that this avoids is inside Lettuce, and too rare for a test to meet. */
  @ParameterizedTest
  @CsvSource({"'',secret", "ann,secret", "ann,''"})
  void credentialsNeedNoOtherThread(String username, String password) {
    RedisURI uri =
        RedisDialer.signedIn(RedisURI.Builder.redis("127.0.0.1"), username, password).build();

    assertThat(uri.getCredentialsProviderAsync())
        .isInstanceOfSatisfying(
            StaticCredentialsProvider.class,
            provider -> {
              var credentials = provider.resolveCredentialsNow();
              assertThat(credentials.getUsername()).isEqualTo(username.isEmpty() ? null : username);
              assertThat(credentials.getPassword()).containsExactly(password.toCharArray());
            });
    assertThat(uri.toString()).doesNotContain("secret");
  }
}
