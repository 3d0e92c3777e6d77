import org.jspecify.annotations.NullMarked;

/** Finds servers in A, AAAA and SRV records, and follows their TTLs. */
@NullMarked
module io.fairlead.dns {
  requires transitive io.fairlead;
  requires static org.jspecify;
  requires io.fairlead.health;
  requires io.fairlead.picker;
  requires org.dnsjava;

  exports io.fairlead.dns;

  provides io.fairlead.picker.SourceProvider with
      io.fairlead.dns.internal.DnsProviders.Srv,
      io.fairlead.dns.internal.DnsProviders.Addresses;
}
