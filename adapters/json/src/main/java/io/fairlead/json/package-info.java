/** Routers described in JSON or YAML: see {@link io.fairlead.json.JsonRouter}. */
@NullMarked
package io.fairlead.json;

import org.jspecify.annotations.NullMarked;
