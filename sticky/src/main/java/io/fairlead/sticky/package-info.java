/** Sticky routing, and pins and sessions in memory. Start at {@link StickyRouter}. */
@NullMarked
package io.fairlead.sticky;

import org.jspecify.annotations.NullMarked;
