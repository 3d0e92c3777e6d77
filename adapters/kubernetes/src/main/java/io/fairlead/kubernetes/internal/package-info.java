/** What config files need to name this source. Not API. */
@NullMarked
package io.fairlead.kubernetes.internal;

import org.jspecify.annotations.NullMarked;
