/**
 * Which server gets this call? Start at {@link io.fairlead.Balancer}, and make calls through {@link
 * io.fairlead.Router}.
 */
@NullMarked
package io.fairlead;

import org.jspecify.annotations.NullMarked;
