/** Small tools for authors of policies, trackers and routers. Applications need none of them. */
@NullMarked
package io.fairlead.support;

import org.jspecify.annotations.NullMarked;
