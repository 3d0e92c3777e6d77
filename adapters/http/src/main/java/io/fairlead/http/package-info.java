/**
 * Sends HTTP calls for a logical host to the servers of a router: see {@link
 * io.fairlead.http.HttpClientRouting}, {@link io.fairlead.http.OkHttpRouting} and {@link
 * io.fairlead.http.ApacheRouting}. All follow the same rules.
 *
 * <ul>
 *   <li>The path and query are kept, under the server's base path. TLS is used if the call or the
 *       server asks for it.
 *   <li>A server that is listed by address may have a certificate for that address, or for the
 *       service's name: its {@code dns.name} metadata, or else the logical host.
 *   <li>A call is in flight until its body ends or is closed. It failed if {@link
 *       io.fairlead.http.StatusRules} say so, or if the network cut it short. The caller's own
 *       errors blame no server.
 *   <li>The router's {@link io.fairlead.Retry} applies to any request that was never sent. A
 *       request that is idempotent, or has an {@code Idempotency-Key}, is also retried after an I/O
 *       error or a status such as 503. A body that cannot be read twice never is.
 *   <li>The router's timeout covers the whole call, to the end of its body. Only a GET, HEAD or
 *       OPTIONS is hedged.
 *   <li>With no server, a call fails with a {@link java.net.ConnectException} whose cause is the
 *       {@link io.fairlead.NoServerException}.
 * </ul>
 */
@NullMarked
package io.fairlead.http;

import org.jspecify.annotations.NullMarked;
