/** A policy of one's own, written with the public API alone. */
@NullMarked
package io.fairlead.examples.policy;

import org.jspecify.annotations.NullMarked;
