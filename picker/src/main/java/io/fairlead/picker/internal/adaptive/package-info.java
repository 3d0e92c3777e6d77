/** The adaptive policy. Start at {@link Adaptive}. Not API. */
@NullMarked
package io.fairlead.picker.internal.adaptive;

import org.jspecify.annotations.NullMarked;
