<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
         xsi:schemaLocation="http://maven.apache.org/POM/4.0.0 https://maven.apache.org/xsd/maven-4.0.0.xsd">
  <modelVersion>4.0.0</modelVersion>

  <parent>
    <groupId>io.fairlead</groupId>
    <artifactId>fairlead-parent</artifactId>
    <version>0.1.0</version>
  </parent>

  <artifactId>fairlead-bom</artifactId>
  <packaging>pom</packaging>
  <name>Fairlead BOM</name>
  <description>The versions of Fairlead's modules, and of nothing else.</description>

  <dependencyManagement>
    <dependencies>
      <dependency>
        <groupId>io.fairlead</groupId>
        <artifactId>fairlead-core</artifactId>
        <version>${project.version}</version>
      </dependency>
      <dependency>
        <groupId>io.fairlead</groupId>
        <artifactId>fairlead-picker</artifactId>
        <version>${project.version}</version>
      </dependency>
      <dependency>
        <groupId>io.fairlead</groupId>
        <artifactId>fairlead-health</artifactId>
        <version>${project.version}</version>
      </dependency>
      <dependency>
        <groupId>io.fairlead</groupId>
        <artifactId>fairlead-sticky</artifactId>
        <version>${project.version}</version>
      </dependency>
      <dependency>
        <groupId>io.fairlead</groupId>
        <artifactId>fairlead-testkit</artifactId>
        <version>${project.version}</version>
      </dependency>
      <dependency>
        <groupId>io.fairlead</groupId>
        <artifactId>fairlead-redis</artifactId>
        <version>${project.version}</version>
      </dependency>
      <dependency>
        <groupId>io.fairlead</groupId>
        <artifactId>fairlead-json</artifactId>
        <version>${project.version}</version>
      </dependency>
      <dependency>
        <groupId>io.fairlead</groupId>
        <artifactId>fairlead-grpc</artifactId>
        <version>${project.version}</version>
      </dependency>
      <dependency>
        <groupId>io.fairlead</groupId>
        <artifactId>fairlead-http</artifactId>
        <version>${project.version}</version>
      </dependency>
      <dependency>
        <groupId>io.fairlead</groupId>
        <artifactId>fairlead-spring</artifactId>
        <version>${project.version}</version>
      </dependency>
      <dependency>
        <groupId>io.fairlead</groupId>
        <artifactId>fairlead-micrometer</artifactId>
        <version>${project.version}</version>
      </dependency>
    </dependencies>
  </dependencyManagement>

  <build>
    <plugins>
      <plugin>
        <groupId>org.codehaus.mojo</groupId>
        <artifactId>flatten-maven-plugin</artifactId>
        <configuration>
          <updatePomFile>true</updatePomFile>
          <pomElements>
            <dependencyManagement>interpolate</dependencyManagement>
            <dependencies>remove</dependencies>
          </pomElements>
        </configuration>
      </plugin>
    </plugins>
  </build>
</project>
