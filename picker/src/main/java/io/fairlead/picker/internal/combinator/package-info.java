/** The policies that nest over a child policy. Not API. */
@NullMarked
package io.fairlead.picker.internal.combinator;

import org.jspecify.annotations.NullMarked;
