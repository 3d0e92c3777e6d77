/** A small reverse proxy, made of Fairlead's parts and the JDK. See docs/proxy.md. */
@NullMarked
package io.fairlead.examples.proxy;

import org.jspecify.annotations.NullMarked;
