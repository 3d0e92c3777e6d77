/** Servers from DNS records: see {@link io.fairlead.dns.DnsRecordSource}. */
@NullMarked
package io.fairlead.dns;

import org.jspecify.annotations.NullMarked;
