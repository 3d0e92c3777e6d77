/** Several policies side by side on real servers. */
@NullMarked
package io.fairlead.examples.demo;

import org.jspecify.annotations.NullMarked;
