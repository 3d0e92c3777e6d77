package io.fairlead.grpc;

import io.fairlead.Lease;
import io.grpc.Metadata;

/** Reads the ORCA load report that a server may put in a call's trailers (gRFC A51). */
final class LoadReports {
  static final Metadata.Key<byte[]> TRAILER =
      Metadata.Key.of("endpoint-load-metrics-bin", Metadata.BINARY_BYTE_MARSHALLER);

  private static final int CPU_UTILIZATION = 1;
  private static final int CALLS_PER_SECOND = 6;
  private static final int ERRORS_PER_SECOND = 7;
  private static final int APPLICATION_UTILIZATION = 9;

  private LoadReports() {}

  /** Passes any report in {@code trailers} to {@code lease}. A malformed one is ignored. */
  static void forward(Metadata trailers, Lease<?> lease) {
    try {
      byte[] report = trailers.get(TRAILER);
      if (report != null) {
        double[] fields = ProtobufFields.numbersOf(report, APPLICATION_UTILIZATION);
        double application = fields[APPLICATION_UTILIZATION];
        lease.reportLoad(
            application > 0 ? application : fields[CPU_UTILIZATION],
            fields[CALLS_PER_SECOND],
            fields[ERRORS_PER_SECOND]);
      }
    } catch (IllegalArgumentException ignored) {
      // The call itself is sound, and nothing is logged per call.
    }
  }
}
