/** What config files need to name these sources. Not API. */
@NullMarked
package io.fairlead.dns.internal;

import org.jspecify.annotations.NullMarked;
