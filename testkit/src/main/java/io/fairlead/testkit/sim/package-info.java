/**
 * A simulator that drives real balancers against a model of a fleet, on fake time. Describe the
 * fleet as a {@link io.fairlead.testkit.sim.Scenario}, and compare policies on it with a {@link
 * io.fairlead.testkit.sim.Simulation}.
 */
@NullMarked
package io.fairlead.testkit.sim;

import org.jspecify.annotations.NullMarked;
