/** What the families of built-in policies share. Not API: it may change in any release. */
@NullMarked
package io.fairlead.picker.internal;

import org.jspecify.annotations.NullMarked;
