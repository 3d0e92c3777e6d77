/** Benchmarks of Fairlead through its public routers. */
@NullMarked
package io.fairlead.jmh;

import org.jspecify.annotations.NullMarked;
