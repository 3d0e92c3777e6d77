/**
 * Makes Spring Cloud LoadBalancer choose by a Fairlead policy, set under {@code fairlead} in the
 * application's properties. Having the jar on the class path is enough.
 */
@NullMarked
package io.fairlead.spring;

import org.jspecify.annotations.NullMarked;
