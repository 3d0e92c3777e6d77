/** The policies that place keys: the ring, Maglev and rendezvous. Not API. */
@NullMarked
package io.fairlead.picker.internal.hashing;

import org.jspecify.annotations.NullMarked;
