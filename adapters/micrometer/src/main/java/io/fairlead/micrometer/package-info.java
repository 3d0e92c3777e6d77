/** Publishes what a router does as Micrometer meters. */
@NullMarked
package io.fairlead.micrometer;

import org.jspecify.annotations.NullMarked;
