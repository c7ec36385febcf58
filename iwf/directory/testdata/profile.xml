<?xml version="1.0" encoding="UTF-8"?>
<mcptt-user-profile xmlns="urn:3gpp:mcptt:user-profile:1.0" xmlns:cp="urn:ietf:params:xml:ns:common-policy"
                    XUI-URI="sip:ladder-7-xui@lmr.example.org" user-profile-index="0">
  <Status>true</Status>
  <Common index="0">
    <MCPTTUserID><uri-entry>sip:ladder-7@LMR.example.org</uri-entry></MCPTTUserID>
    <MissionCriticalOrganization>Brücke Fire &amp; Rescue</MissionCriticalOrganization>
    <PrivateCall>
      <PrivateCallList>
        <PrivateCallURI><uri-entry>sip:chief@lmr.example.org</uri-entry></PrivateCallURI>
        <PrivateCallURI><uri-entry>tel:+15550100</uri-entry></PrivateCallURI>
      </PrivateCallList>
    </PrivateCall>
    <MCPTT-group-call><MaxSimultaneousCallsN6>2</MaxSimultaneousCallsN6></MCPTT-group-call>
  </Common>
  <OnNetwork index="0">
    <MaxAffiliationsN2>12</MaxAffiliationsN2>
    <anyExt>
      <IncomingPrivateCallList>
        <PrivateCallURI><uri-entry>sip:dispatcher@mcptt.example.org</uri-entry></PrivateCallURI>
      </IncomingPrivateCallList>
    </anyExt>
  </OnNetwork>
  <cp:ruleset>
    <cp:rule id="calls">
      <cp:actions>
        <allow-private-call>true</allow-private-call>
        <allow-force-auto-answer>false</allow-force-auto-answer>
        <allow-emergency-group-call>false</allow-emergency-group-call>
        <anyExt>
          <allow-request-first-to-answer-call>1</allow-request-first-to-answer-call>
          <allow-adhoc-group-call-participation>false</allow-adhoc-group-call-participation>
        </anyExt>
      </cp:actions>
    </cp:rule>
    <cp:rule id="safety">
      <cp:actions><allow-emergency-group-call>true</allow-emergency-group-call></cp:actions>
    </cp:rule>
  </cp:ruleset>
</mcptt-user-profile>
