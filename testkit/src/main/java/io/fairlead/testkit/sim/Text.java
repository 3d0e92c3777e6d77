package io.fairlead.testkit.sim;

import io.fairlead.support.Checks;
import java.math.BigDecimal;
import java.math.MathContext;

/** Values as they appear in reports. */
final class Text {
  private static final MathContext THREE_DIGITS = new MathContext(3);

  private Text() {}

  /** Returns a time to three digits, with its unit. */
  static String time(double nanos) {
    return nanos >= 1e9 ? digits(nanos / 1e9) + " s" : digits(nanos / 1e6) + " ms";
  }

  static String html(String text) {
    return Checks.printable(text)
        .replace("&", "&amp;")
        .replace("<", "&lt;")
        .replace(">", "&gt;")
        .replace("\"", "&quot;");
  }

  static String csv(String text) {
    String plain = Checks.printable(text);
    String inert = plain.matches(" *[-+=@].*") ? "'" + plain : plain;
    return inert.contains(",") || inert.contains("\"")
        ? '"' + inert.replace("\"", "\"\"") + '"'
        : inert;
  }

  private static String digits(double value) {
    return BigDecimal.valueOf(value).round(THREE_DIGITS).stripTrailingZeros().toPlainString();
  }
}
