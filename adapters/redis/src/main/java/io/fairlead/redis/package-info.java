/** Pins, sessions and heartbeats in Redis. Start at {@link SharedState}. */
@NullMarked
package io.fairlead.redis;

import org.jspecify.annotations.NullMarked;
