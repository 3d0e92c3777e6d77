module org.example.adapters {
  requires io.fairlead.dns;
  requires io.fairlead.grpc;
  requires io.fairlead.json;
  requires io.fairlead.kubernetes;
  requires io.fairlead.micrometer;
  requires io.fairlead.redis;
  requires io.fairlead.spring;
  requires org.snakeyaml.engine;
}
