/** Trackers that decide which servers can take calls, and sources that find the servers. */
@NullMarked
package io.fairlead.health;

import org.jspecify.annotations.NullMarked;
