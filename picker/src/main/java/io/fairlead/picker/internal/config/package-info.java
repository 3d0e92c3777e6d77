/** Readers of config that Fairlead's own adapters share. Not API. */
@NullMarked
package io.fairlead.picker.internal.config;

import org.jspecify.annotations.NullMarked;
