/** The {@code fairlead} load balancing policy for grpc-java channels. */
@NullMarked
package io.fairlead.grpc;

import org.jspecify.annotations.NullMarked;
