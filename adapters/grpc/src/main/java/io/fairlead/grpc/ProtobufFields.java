package io.fairlead.grpc;

import io.fairlead.support.Checks;
import java.io.ByteArrayOutputStream;
import java.nio.BufferUnderflowException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.charset.StandardCharsets;

/**
 * The little of protobuf's wire format that health checks and load reports need. It spares users
 * the dependencies on protobuf, grpc-services and grpc-xds.
 */
final class ProtobufFields {
  private static final int VARINT = 0;
  private static final int FIXED_64 = 1;
  private static final int LENGTH_DELIMITED = 2;
  private static final int FIXED_32 = 5;

  private ProtobufFields() {}

  /** Returns the message whose only field, number 1, is {@code text}. */
  static byte[] ofText(String text) {
    byte[] bytes = text.getBytes(StandardCharsets.UTF_8);
    var message = new ByteArrayOutputStream();
    message.write(1 << 3 | LENGTH_DELIMITED);
    int length = bytes.length;
    for (; length > 0x7f; length >>>= 7) {
      message.write(length | 0x80);
    }
    message.write(length);
    message.writeBytes(bytes);
    return message.toByteArray();
  }

  /**
   * Returns the integers and doubles of {@code message} by field number, from 0 to {@code
   * lastField}. A missing field is 0.
   *
   * @throws IllegalArgumentException if the message is malformed
   */
  static double[] numbersOf(byte[] message, int lastField) {
    ByteBuffer input = ByteBuffer.wrap(message).order(ByteOrder.LITTLE_ENDIAN);
    var numbers = new double[lastField + 1];
    try {
      while (input.hasRemaining()) {
        long tag = varint(input);
        double value = valueOf((int) (tag & 7), input);
        if (tag >>> 3 <= lastField) {
          numbers[(int) (tag >>> 3)] = value;
        }
      }
    } catch (BufferUnderflowException | ArithmeticException e) {
      throw new IllegalArgumentException("The message is cut short", e);
    }
    return numbers;
  }

  private static double valueOf(int wireType, ByteBuffer input) {
    return switch (wireType) {
      case VARINT -> (double) varint(input);
      case FIXED_64 -> input.getDouble();
      case FIXED_32 -> input.getFloat();
      case LENGTH_DELIMITED -> {
        int length = Checks.atLeast("length", Math.toIntExact(varint(input)), 0);
        input.position(input.position() + length);
        yield 0;
      }
      default -> throw new IllegalArgumentException("Unknown wire type");
    };
  }

  private static long varint(ByteBuffer input) {
    long value = 0;
    for (int shift = 0; ; shift += 7) {
      byte next = input.get();
      value |= (next & 0x7fL) << shift;
      if (next >= 0) {
        return value;
      }
    }
  }
}
