module org.example.app {
  requires io.fairlead.health;
  requires io.fairlead.http;
  requires io.fairlead.picker;
  requires io.fairlead.sticky;
  requires jdk.httpserver;
}
