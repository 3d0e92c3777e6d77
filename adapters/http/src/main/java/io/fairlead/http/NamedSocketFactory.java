package io.fairlead.http;

import java.io.IOException;
import java.net.InetAddress;
import java.net.Socket;
import java.util.List;
import java.util.Objects;
import javax.net.ssl.SNIHostName;
import javax.net.ssl.SSLParameters;
import javax.net.ssl.SSLSocket;
import javax.net.ssl.SSLSocketFactory;
import org.jspecify.annotations.Nullable;

/** Sends a name as SNI when it secures a socket to one address. It is compared by value. */
final class NamedSocketFactory extends SSLSocketFactory {
  private final SSLSocketFactory given;
  private final String address;
  private final String name;

  NamedSocketFactory(SSLSocketFactory given, String address, String name) {
    this.given = given;
    this.address = address;
    this.name = name;
  }

  @Override
  public Socket createSocket(Socket plain, String host, int port, boolean autoClose)
      throws IOException {
    if (!host.equals(address)) {
      return given.createSocket(plain, host, port, autoClose);
    }
    var socket = (SSLSocket) given.createSocket(plain, name, port, autoClose);
    // By itself the JDK sends only a name that has a dot.
    SSLParameters parameters = socket.getSSLParameters();
    parameters.setServerNames(List.of(new SNIHostName(name)));
    socket.setSSLParameters(parameters);
    return socket;
  }

  @Override
  public Socket createSocket(String host, int port) throws IOException {
    return given.createSocket(host, port);
  }

  @Override
  public Socket createSocket(String host, int port, InetAddress local, int localPort)
      throws IOException {
    return given.createSocket(host, port, local, localPort);
  }

  @Override
  public Socket createSocket(InetAddress host, int port) throws IOException {
    return given.createSocket(host, port);
  }

  @Override
  public Socket createSocket(InetAddress host, int port, InetAddress local, int localPort)
      throws IOException {
    return given.createSocket(host, port, local, localPort);
  }

  @Override
  public String[] getDefaultCipherSuites() {
    return given.getDefaultCipherSuites();
  }

  @Override
  public String[] getSupportedCipherSuites() {
    return given.getSupportedCipherSuites();
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof NamedSocketFactory that
        && address.equals(that.address)
        && name.equals(that.name)
        && given.equals(that.given);
  }

  @Override
  public int hashCode() {
    return Objects.hash(given, address, name);
  }
}
