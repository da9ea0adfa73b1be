<?xml version="1.0" encoding="UTF-8"?>
<bom xmlns="http://cyclonedx.org/schema/bom/1.7" serialNumber="urn:uuid:4612041a-0b28-4d4e-990d-b2063bbff1ac" version="1">
  <metadata>
    <timestamp>2026-12-20T02:33:35Z</timestamp>
    <tools>
      <components>
        <component type="application">
          <author>anchore</author>
          <name>syft</name>
          <version>[not provided]</version>
        </component>
      </components>
    </tools>
    <component bom-ref="af63bd4c8601b7f1" type="file">
      <name>shop</name>
      <version>1.0.0</version>
    </component>
  </metadata>
  <components>
    <component bom-ref="pkg:npm/%40shop/pad@1.10.0?package-id=6d07761a7166a0b4" type="library">
      <name>@shop/pad</name>
      <version>1.10.0</version>
      <licenses>
        <license>
          <id>ISC</id>
        </license>
      </licenses>
      <cpe>cpe:2.3:a:\@shop\/pad:\@shop\/pad:1.10.0:*:*:*:*:*:*:*</cpe>
      <purl>pkg:npm/%40shop/pad@1.10.0</purl>
      <properties>
        <property name="syft:package:foundBy">javascript-lock-cataloger</property>
        <property name="syft:package:language">javascript</property>
        <property name="syft:package:type">npm</property>
        <property name="syft:package:metadataType">javascript-npm-package-lock-entry</property>
        <property name="syft:location:0:path">/package-lock.json</property>
      </properties>
    </component>
    <component bom-ref="pkg:npm/lodash@4.17.21?package-id=b91494402e55edda" type="library">
      <name>lodash</name>
      <version>4.17.21</version>
      <licenses>
        <license>
          <id>MIT</id>
        </license>
      </licenses>
      <cpe>cpe:2.3:a:lodash:lodash:4.17.21:*:*:*:*:node.js:*:*</cpe>
      <purl>pkg:npm/lodash@4.17.21</purl>
      <properties>
        <property name="syft:package:foundBy">javascript-lock-cataloger</property>
        <property name="syft:package:language">javascript</property>
        <property name="syft:package:type">npm</property>
        <property name="syft:package:metadataType">javascript-npm-package-lock-entry</property>
        <property name="syft:location:0:path">/package-lock.json</property>
      </properties>
    </component>
    <component bom-ref="pkg:npm/shop@1.0.0?package-id=6a8b23874d13e4bb" type="library">
      <name>shop</name>
      <version>1.0.0</version>
      <licenses>
        <license>
          <id>MIT</id>
        </license>
      </licenses>
      <cpe>cpe:2.3:a:shop:shop:1.0.0:*:*:*:*:*:*:*</cpe>
      <purl>pkg:npm/shop@1.0.0</purl>
      <properties>
        <property name="syft:package:foundBy">javascript-lock-cataloger</property>
        <property name="syft:package:language">javascript</property>
        <property name="syft:package:type">npm</property>
        <property name="syft:package:metadataType">javascript-npm-package-lock-entry</property>
        <property name="syft:location:0:path">/package-lock.json</property>
      </properties>
    </component>
  </components>
  <dependencies>
    <dependency ref="pkg:npm/shop@1.0.0?package-id=6a8b23874d13e4bb">
      <dependency ref="pkg:npm/%40shop/pad@1.10.0?package-id=6d07761a7166a0b4"></dependency>
      <dependency ref="pkg:npm/lodash@4.17.21?package-id=b91494402e55edda"></dependency>
    </dependency>
  </dependencies>
</bom>