<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
         xsi:schemaLocation="http://maven.apache.org/POM/4.0.0 https://maven.apache.org/xsd/maven-4.0.0.xsd">
  <modelVersion>4.0.0</modelVersion>

  <parent>
    <groupId>io.fairlead</groupId>
    <artifactId>fairlead-parent</artifactId>
    <version>0.2.0</version>
    <relativePath>../../pom.xml</relativePath>
  </parent>

  <artifactId>fairlead-json</artifactId>
  <name>Fairlead json</name>
  <description>Balancers and groups from JSON or YAML, changed while they run.</description>

  <properties>
    <argLine>-XX:TieredStopAtLevel=1</argLine>
  </properties>

  <dependencies>
    <dependency>
      <groupId>io.fairlead</groupId>
      <artifactId>fairlead-core</artifactId>
    </dependency>
    <dependency>
      <groupId>io.fairlead</groupId>
      <artifactId>fairlead-picker</artifactId>
    </dependency>
    <dependency>
      <groupId>io.fairlead</groupId>
      <artifactId>fairlead-health</artifactId>
    </dependency>
    <dependency>
      <groupId>com.fasterxml.jackson.core</groupId>
      <artifactId>jackson-core</artifactId>
      <version>2.23.0</version>
    </dependency>
    <dependency>
      <groupId>org.snakeyaml</groupId>
      <artifactId>snakeyaml-engine</artifactId>
      <version>3.2</version>
      <optional>true</optional>
    </dependency>
    <dependency>
      <groupId>io.fairlead</groupId>
      <artifactId>fairlead-testkit</artifactId>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>io.fairlead</groupId>
      <artifactId>fairlead-sticky</artifactId>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>io.fairlead</groupId>
      <artifactId>fairlead-kubernetes</artifactId>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>io.fairlead</groupId>
      <artifactId>fairlead-dns</artifactId>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>com.networknt</groupId>
      <artifactId>json-schema-validator</artifactId>
      <version>3.0.9</version>
      <scope>test</scope>
    </dependency>
  </dependencies>

  <build>
    <plugins>
      <plugin>
        <artifactId>maven-enforcer-plugin</artifactId>
        <executions>
          <execution>
            <id>module-dependencies</id>
            <configuration>
              <rules>
                <bannedDependencies>
                  <includes combine.children="append">
                    <include>io.fairlead:fairlead-picker</include>
                    <include>io.fairlead:fairlead-health</include>
                    <include>com.fasterxml.jackson.core:jackson-core</include>
                    <include>org.snakeyaml:snakeyaml-engine</include>
                  </includes>
                </bannedDependencies>
              </rules>
            </configuration>
          </execution>
        </executions>
      </plugin>
    </plugins>
  </build>
</project>
