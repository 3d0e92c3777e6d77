package io.fairlead.picker.internal.adaptive;

/** The adaptive policy's moving averages, and their three lengths of memory as gains. */
final class Averages {
  /** About the last 20 samples: enough to smooth noise, and still follow a queue as it forms. */
  static final float RECENT = 0.05f;

  /** About the last 100 samples, for what recent values are compared with. */
  static final float USUAL = 0.01f;

  /** About the last 2,000 samples, for what must outlast a spell of trouble. */
  static final float LONG_RUN = 0.0005f;

  private Averages() {}

  /**
   * Moves an average toward a sample. Written in place, this would read the field twice, and a
   * racing write between the reads could leave a value far from every sample.
   */
  static float toward(float average, float sample, float gain) {
    return average + (sample - average) * gain;
  }

  /** Moves an average of values from 0 to 1 toward 0, without entering the slow subnormal range. */
  static float decay(float share, float gain) {
    return share < 0x1p-30f ? 0 : share - share * gain;
  }
}
