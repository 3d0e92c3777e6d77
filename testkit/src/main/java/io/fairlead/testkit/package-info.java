/** Checkers, fakes and contract suites for testing balancers, Fairlead's or any other. */
@NullMarked
package io.fairlead.testkit;

import org.jspecify.annotations.NullMarked;
