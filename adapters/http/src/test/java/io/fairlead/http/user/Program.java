package io.fairlead.http.user;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.http.HttpClientRouting;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse.BodyHandlers;
import java.util.List;

/** Calls the server at the address it is given. */
public final class Program {
  private Program() {}

  public static void main(String[] args) throws Exception {
    Balancer<Endpoint> balancer =
        Balancer.builder((pool, previous) -> request -> pool.available().get(0)).build();
    balancer.update(List.of(Endpoint.of(args[0])));
    HttpClient plain = HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).build();
    HttpClient client = HttpClientRouting.wrap(plain, "orders", balancer);
    var request = HttpRequest.newBuilder(URI.create("http://orders:81/")).build();
    String body = client.send(request, BodyHandlers.ofString()).body();
    System.out.println("body=" + body + " module=" + HttpClientRouting.class.getModule().getName());
  }
}
