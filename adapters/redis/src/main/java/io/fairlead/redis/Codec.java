package io.fairlead.redis;

import static java.util.Objects.requireNonNull;

import io.fairlead.Endpoint;
import io.fairlead.Time;
import java.util.function.Function;

/**
 * Turns values into the text that is stored in Redis, and back. Implementations are thread-safe,
 * and do not block.
 *
 * @param <V> the type of value
 */
public interface Codec<V> {

  /** Returns the text of {@code value}. */
  String encode(V value);

  /** Returns the value of {@code text}, or throws any unchecked exception if it is unreadable. */
  V decode(String text);

  /** Returns the codec made of two functions. */
  static <V> Codec<V> of(
      Function<? super V, String> encoder, Function<String, ? extends V> decoder) {
    requireNonNull(encoder, "encoder");
    requireNonNull(decoder, "decoder");
    return new Codec<>() {
      @Override
      public String encode(V value) {
        return encoder.apply(value);
      }

      @Override
      public V decode(String text) {
        return decoder.apply(text);
      }
    };
  }

  /** Returns the codec that stores every value of an endpoint, as JSON. */
  static Codec<Endpoint> endpoints() {
    return of(EndpointJson::encode, EndpointJson::decode);
  }

  /**
   * Returns the codec for the servers of the SRS proxy. An endpoint's id is {@code
   * server_id-service_id-pid}, its host is {@code ip}, and its port is the first listed. Its
   * metadata holds {@code device_id}, {@code server_id}, {@code service_id} and {@code pid}, and
   * the lists {@code rtmp}, {@code http}, {@code api}, {@code srt} and {@code rtc} joined by
   * commas. A weight, zone, priority or draining flag that is not the default is kept in a further
   * field, which the SRS proxy ignores. Nothing else of an endpoint is stored.
   *
   * @param time gives {@code update_at} when a server is written
   */
  static Codec<Endpoint> srsServers(Time time) {
    requireNonNull(time, "time");
    return of(server -> SrsJson.encode(server, time.now()), SrsJson::decode);
  }
}
