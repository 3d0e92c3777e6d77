/**
 * Sends HTTP calls for a logical host to the servers of a router: see {@link
 * io.fairlead.http.HttpClientRouting} and {@link io.fairlead.http.OkHttpRouting}. Both follow the
 * same rules.
 *
 * <ul>
 *   <li>The path and query are kept byte for byte, after the server's base path. TLS is used if the
 *       call or the server asks for it.
 *   <li>A call is in flight until its body ends or is closed. It failed if its status is 5xx or
 *       429, or if an I/O error cut it short.
 *   <li>The router's {@link io.fairlead.Retry} applies only to idempotent, replayable requests that
 *       have no response yet.
 *   <li>With no server, a call fails with a {@link java.net.ConnectException} whose cause is the
 *       {@link io.fairlead.NoServerException}.
 * </ul>
 */
@NullMarked
package io.fairlead.http;

import org.jspecify.annotations.NullMarked;
