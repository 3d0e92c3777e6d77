package io.fairlead.http;

import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import javax.net.ssl.SSLContext;
import okhttp3.tls.HandshakeCertificates;
import okhttp3.tls.HeldCertificate;

/** An authority that the tests' clients trust. */
final class Certificates {
  private static final HeldCertificate AUTHORITY =
      new HeldCertificate.Builder().certificateAuthority(0).build();

  static final HandshakeCertificates TRUST =
      new HandshakeCertificates.Builder().addTrustedCertificate(AUTHORITY.certificate()).build();

  private static final Map<String, HeldCertificate> issued = new ConcurrentHashMap<>();

  private Certificates() {}

  static HeldCertificate issue(String name) {
    return issued.computeIfAbsent(
        name,
        key ->
            new HeldCertificate.Builder()
                .addSubjectAlternativeName(name)
                .signedBy(AUTHORITY)
                .build());
  }

  static HeldCertificate selfSigned(String name) {
    return new HeldCertificate.Builder().addSubjectAlternativeName(name).build();
  }

  static SSLContext serving(HeldCertificate certificate) {
    return new HandshakeCertificates.Builder().heldCertificate(certificate).build().sslContext();
  }
}
