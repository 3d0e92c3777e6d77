/**
 * Tests a whole router set-up under random faults, on fake time. Start at {@link
 * io.fairlead.testkit.system.SystemSimulation}.
 */
@NullMarked
package io.fairlead.testkit.system;

import org.jspecify.annotations.NullMarked;
