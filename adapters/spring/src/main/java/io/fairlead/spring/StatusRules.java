package io.fairlead.spring;

import static java.util.stream.Collectors.toUnmodifiableSet;

import io.fairlead.Lease;
import io.fairlead.support.Checks;
import java.time.Duration;
import java.time.ZoneOffset;
import java.time.ZonedDateTime;
import java.util.List;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;
import org.springframework.http.HttpHeaders;
import org.springframework.http.HttpStatusCode;

/**
 * The HTTP statuses that count against a server.
 *
 * @param overloads null for the default: those failures that are a 429, or a 503 with {@code
 *     Retry-After}
 */
record StatusRules(Set<Integer> failures, @Nullable Set<Integer> overloads) {
  private static final Pattern RANGE =
      Pattern.compile("([1-5])[xX]{2}|([1-5]\\d\\d)(?: *- *([1-5]\\d\\d))?");

  /** 501 and 505 say that the request is not supported, which is no fault of the server. */
  static final List<String> DEFAULT_FAILURES = List.of("429", "500", "502-504", "506-599");

  /** Reads entries such as {@code 503}, {@code 502-504} and {@code 5xx}. */
  static Set<Integer> parse(List<String> entries) {
    return entries.stream()
        .flatMapToInt(StatusRules::statusesOf)
        .boxed()
        .collect(toUnmodifiableSet());
  }

  private static IntStream statusesOf(String entry) {
    Matcher range = RANGE.matcher(entry.strip());
    if (range.matches()) {
      boolean isClass = range.group(1) != null;
      int first = Integer.parseInt(isClass ? range.group(1) + "00" : range.group(2));
      int last =
          isClass ? first + 99 : range.group(3) == null ? first : Integer.parseInt(range.group(3));
      if (first <= last) {
        return IntStream.rangeClosed(first, last);
      }
    }
    throw new IllegalArgumentException(
        "expected a status from 100 to 599, a range such as 502-504, or a class such as 5xx, but found "
            + Checks.quote(entry));
  }

  /**
   * Ends {@code lease} for a response, which may have been turned into the exception {@code cause}.
   */
  void record(
      Lease<?> lease,
      @Nullable HttpStatusCode code,
      @Nullable HttpHeaders headers,
      @Nullable Throwable cause) {
    int status = code == null ? 200 : code.value();
    boolean failed = failures.contains(status);
    Duration pause = status >= 400 && headers != null ? retryAfter(headers) : null;
    if (overloads == null
        ? failed && (status == 429 || (status == 503 && pause != null))
        : overloads.contains(status)) {
      lease.overloaded(pause == null ? Duration.ZERO : pause);
    } else if (failed) {
      lease.failure(cause);
    } else if (status >= 400) {
      lease.successWithoutLatency();
    } else {
      lease.success();
    }
  }

  /** Returns the pause that the headers ask for: zero if it is unreadable, and null for none. */
  private static @Nullable Duration retryAfter(HttpHeaders headers) {
    String text = headers.getFirst(HttpHeaders.RETRY_AFTER);
    if (text == null) {
      return null;
    } else if (text.strip().matches("\\d{1,9}")) {
      return Duration.ofSeconds(Long.parseLong(text.strip()));
    }
    try {
      ZonedDateTime until = headers.getFirstZonedDateTime(HttpHeaders.RETRY_AFTER);
      return until == null
          ? Duration.ZERO
          : Duration.between(ZonedDateTime.now(ZoneOffset.UTC), until);
    } catch (IllegalArgumentException unreadable) {
      return Duration.ZERO;
    }
  }
}
