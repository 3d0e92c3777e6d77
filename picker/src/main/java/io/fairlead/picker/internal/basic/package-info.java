/** Rotations, random choices and the other policies that have no child. Not API. */
@NullMarked
package io.fairlead.picker.internal.basic;

import org.jspecify.annotations.NullMarked;
