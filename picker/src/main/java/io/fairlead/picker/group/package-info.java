/** Routers over many balancers: regions, canaries, fall-back clusters and live switches. */
@NullMarked
package io.fairlead.picker.group;

import org.jspecify.annotations.NullMarked;
