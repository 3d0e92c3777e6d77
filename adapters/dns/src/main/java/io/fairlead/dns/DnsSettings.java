package io.fairlead.dns;

import io.fairlead.Endpoint;
import java.time.Duration;
import java.util.List;

/**
 * The values of a {@link DnsRecordSource.Builder}.
 *
 * @param target has the name to look up and the base path, and the port unless {@code srv}
 * @param scheme empty for none
 * @param nameServers empty for those of the system
 */
record DnsSettings(
    Endpoint target,
    boolean srv,
    String scheme,
    List<Endpoint> nameServers,
    boolean tcp,
    Duration timeout,
    Duration minInterval,
    Duration maxInterval) {}
