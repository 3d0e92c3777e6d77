/**
 * Ways to choose a server: in code from {@link io.fairlead.picker.Policies}, or by name from {@link
 * io.fairlead.picker.PolicyRegistry}.
 */
@NullMarked
package io.fairlead.picker;

import org.jspecify.annotations.NullMarked;
