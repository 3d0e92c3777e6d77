package io.fairlead.grpc;

import io.fairlead.Lease;
import io.fairlead.support.Checks;
import io.grpc.Metadata;
import java.nio.BufferUnderflowException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;

/**
 * Reads the ORCA load report that a server may put in a call's trailers (gRFC A51). It needs just
 * three numbers of the protobuf message, which spares users the dependency on grpc-xds.
 */
final class LoadReports {
  static final Metadata.Key<byte[]> TRAILER =
      Metadata.Key.of("endpoint-load-metrics-bin", Metadata.BINARY_BYTE_MARSHALLER);

  private static final int CPU_UTILIZATION = 1;
  private static final int CALLS_PER_SECOND = 6;
  private static final int APPLICATION_UTILIZATION = 9;

  private static final int VARINT = 0;
  private static final int FIXED_64 = 1;
  private static final int LENGTH_DELIMITED = 2;
  private static final int FIXED_32 = 5;

  private LoadReports() {}

  /** Passes any report in {@code trailers} to {@code lease}. A malformed one is ignored. */
  static void forward(Metadata trailers, Lease<?> lease) {
    try {
      byte[] report = trailers.get(TRAILER);
      if (report != null) {
        double[] fields = doublesOf(ByteBuffer.wrap(report).order(ByteOrder.LITTLE_ENDIAN));
        double application = fields[APPLICATION_UTILIZATION];
        lease.reportLoad(
            application > 0 ? application : fields[CPU_UTILIZATION], fields[CALLS_PER_SECOND]);
      }
    } catch (BufferUnderflowException | IllegalArgumentException | ArithmeticException ignored) {
      // The call itself is sound, and nothing is logged per call.
    }
  }

  /** Returns the message's doubles by field number, with 0 for those that are missing. */
  private static double[] doublesOf(ByteBuffer message) {
    var fields = new double[APPLICATION_UTILIZATION + 1];
    while (message.hasRemaining()) {
      long tag = varint(message);
      switch ((int) (tag & 7)) {
        case VARINT -> varint(message);
        case FIXED_32 -> message.getInt();
        case FIXED_64 -> {
          double value = message.getDouble();
          if (tag >>> 3 < fields.length) {
            fields[(int) (tag >>> 3)] = value;
          }
        }
        case LENGTH_DELIMITED -> {
          int length = Checks.atLeast("length", Math.toIntExact(varint(message)), 0);
          message.position(message.position() + length);
        }
        default -> throw new IllegalArgumentException("Unknown wire type");
      }
    }
    return fields;
  }

  private static long varint(ByteBuffer message) {
    long value = 0;
    for (int shift = 0; ; shift += 7) {
      byte next = message.get();
      value |= (next & 0x7fL) << shift;
      if (next >= 0) {
        return value;
      }
    }
  }
}
