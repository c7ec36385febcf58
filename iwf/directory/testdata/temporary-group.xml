<?xml version="1.0" encoding="UTF-8"?>
<ls:group xmlns:ls="urn:oma:xml:poc:list-service" xmlns="urn:3gpp:ns:mcpttGroupInfo:1.0">
  <ls:list-service uri="sip:flood@mcptt.example.org">
    <on-network-disabled/>
    <preconfigured-group-use-only>true</preconfigured-group-use-only>
    <on-network-temporary>
      <constituent-MCPTT-group-IDs>
        <constituent-MCPTT-group-ID>sip:rescue@lmr.example.org</constituent-MCPTT-group-ID>
        <constituent-MCPTT-group-ID>sip:boats@mcptt.example.org</constituent-MCPTT-group-ID>
      </constituent-MCPTT-group-IDs>
    </on-network-temporary>
  </ls:list-service>
</ls:group>
