<?xml version="1.0" encoding="UTF-8"?>
<group xmlns="urn:oma:xml:poc:list-service" xmlns:cp="urn:ietf:params:xml:ns:common-policy"
       xmlns:ocp="urn:oma:xml:xdm:common-policy" xmlns:gi="urn:3gpp:ns:mcpttGroupInfo:1.0">
  <list-service uri="sip:rescue@lmr.example.org">
    <list>
      <entry uri="sip:chief@lmr.example.org">
        <gi:user-priority>200</gi:user-priority>
        <gi:participant-type>incident-commander</gi:participant-type>
        <gi:on-network-required/>
        <gi:on-network-affiliation-to-group-required/>
      </entry>
      <entry uri="sip:ladder-7@lmr.example.org"/>
      <entry uri="sip:cadet@lmr.example.org"><gi:user-priority>0</gi:user-priority></entry>
      <entry uri="sip:press@mcptt.example.org"><gi:on-network-recvonly/></entry>
    </list>
    <cp:ruleset>
      <cp:rule id="everyone">
        <cp:conditions><is-list-member/></cp:conditions>
        <cp:actions><join-handling>true</join-handling></cp:actions>
      </cp:rule>
      <cp:rule id="crews">
        <cp:conditions>
          <cp:identity>
            <cp:many domain="lmr.example.org"><cp:except id="sip:cadet@lmr.example.org"/></cp:many>
          </cp:identity>
        </cp:conditions>
        <cp:actions>
          <allow-initiate-conference>true</allow-initiate-conference>
          <gi:allow-MCPTT-emergency-call>true</gi:allow-MCPTT-emergency-call>
          <gi:allow-imminent-peril-call>false</gi:allow-imminent-peril-call>
        </cp:actions>
      </cp:rule>
      <cp:rule id="command">
        <cp:conditions><cp:identity><cp:one id="sip:chief@lmr.example.org"/></cp:identity></cp:conditions>
        <cp:actions>
          <gi:allow-imminent-peril-call>true</gi:allow-imminent-peril-call>
          <gi:on-network-allow-conference-state>true</gi:on-network-allow-conference-state>
        </cp:actions>
      </cp:rule>
      <cp:rule id="the-rest">
        <cp:conditions><ocp:other-identity/></cp:conditions>
        <cp:actions><gi:allow-MCPTT-emergency-alert>true</gi:allow-MCPTT-emergency-alert></cp:actions>
      </cp:rule>
    </cp:ruleset>
    <gi:on-network-invite-members>true</gi:on-network-invite-members>
    <gi:on-network-max-participant-count>24</gi:on-network-max-participant-count>
    <gi:on-network-minimum-number-to-start>2</gi:on-network-minimum-number-to-start>
    <gi:on-network-minimum-number-of-affiliated-members>3</gi:on-network-minimum-number-of-affiliated-members>
    <gi:on-network-hang-timer>PT7.5S</gi:on-network-hang-timer>
    <gi:on-network-maximum-duration>P1DT2H3M</gi:on-network-maximum-duration>
    <gi:on-network-timeout-for-acknowledgement-of-required-members>PT10S</gi:on-network-timeout-for-acknowledgement-of-required-members>
    <gi:on-network-action-upon-expiration-of-timeout-for-acknowledgement-of-required-members>abandon</gi:on-network-action-upon-expiration-of-timeout-for-acknowledgement-of-required-members>
    <gi:preferred-voice-encodings><gi:encoding name="AMR-WB"/><gi:encoding name="EVS"/></gi:preferred-voice-encodings>
    <gi:on-network-regrouped temporary-MCPTT-group-ID="sip:flood@mcptt.example.org"
                             temporary-MCPTT-group-requestor="sip:dispatcher@mcptt.example.org">
      <gi:constituent-MCPTT-group-IDs>
        <gi:constituent-MCPTT-group-ID>sip:rescue@lmr.example.org</gi:constituent-MCPTT-group-ID>
      </gi:constituent-MCPTT-group-IDs>
    </gi:on-network-regrouped>
  </list-service>
</group>
