package iwf

import (
	"fmt"
	"strings"
	"time"

	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// Validate reports the first setting that cannot work, naming its field. The
// error wraps [ErrConfig]. Procedures check only that the mandatory fields are
// set, so call it once when the configuration is made.
func (c *Config) Validate() error {
	if c == nil {
		return fmt.Errorf("%w: no Config", ErrConfig)
	}
	for _, check := range []func() error{c.checkAddress, c.checkURIs, c.checkPriorities, c.checkCodecs, c.checkBounds} {
		if err := check(); err != nil {
			return fmt.Errorf("%w: %w", ErrConfig, err)
		}
	}
	return nil
}

func (c *Config) checkAddress() error {
	if !isHostPort(c.Host) {
		return fmt.Errorf("field Host: %q is not a host name", c.Host)
	}
	if c.Address != "" && !isHostPort(c.Address) {
		return fmt.Errorf("field Address: %q is not a host with an optional port", c.Address)
	}
	if p := c.Protocol; p != "" && p != TCP && p != UDP && p != TLS {
		return fmt.Errorf("field Protocol: %q is not tcp, udp or tls", p)
	}
	for _, network := range c.Trust.Networks {
		if !network.IsValid() {
			return fmt.Errorf("field Trust.Networks: %v", network)
		}
	}
	return nil
}

func isHostPort(s string) bool {
	_, err := sipmsg.ParseURI("sip:" + s)
	return err == nil && !strings.ContainsAny(s, "@;?")
}

func (c *Config) checkURIs() error {
	own, to := c.Identities, c.Services
	seen := map[sipmsg.URI]string{}
	for _, f := range []struct {
		name string
		uri  sipmsg.URI
	}{
		{"Identities.Originating", own.Originating}, {"Identities.Terminating", own.Terminating},
		{"Identities.PreEstablished", own.PreEstablished}, {"Identities.Group", own.Group},
		{"Identities.Private", own.Private}, {"Identities.FirstToAnswer", own.FirstToAnswer},
		{"Identities.AmbientListening", own.AmbientListening}, {"Identities.Adhoc", own.Adhoc},
		{"Services.Private", to.Private}, {"Services.FirstToAnswer", to.FirstToAnswer},
		{"Services.AmbientListening", to.AmbientListening}, {"Services.Adhoc", to.Adhoc},
		{"Services.Regroup", to.Regroup}, {"Controlling.PartnerParticipating", c.Controlling.PartnerParticipating},
	} {
		if f.uri == "" {
			continue
		}
		if _, err := sipmsg.ParseURI(string(f.uri)); err != nil {
			return fmt.Errorf("field %s: %w", f.name, err)
		}
		if !strings.HasPrefix(f.name, "Identities.") {
			continue
		}
		// The Request-URI alone tells the services apart (TS 24.379 6.3.1).
		key := sipmsg.Canonical(f.uri)
		if other, taken := seen[key]; taken {
			return fmt.Errorf("field %s: the same URI as %s", f.name, other)
		}
		seen[key] = f.name
	}
	return nil
}

func (c *Config) checkPriorities() error {
	names := [...]string{Normal: "Normal", ImminentPeril: "ImminentPeril", Emergency: "Emergency"}
	for p := Normal; p <= Emergency; p++ {
		if _, err := sipmsg.ParsePriority(string(c.Priorities.Of(p))); err != nil {
			return fmt.Errorf("field Priorities.%s: %w", names[p], err)
		}
		if p != Normal && strings.EqualFold(string(c.Priorities.Of(p)), string(c.Priorities.Normal)) {
			return fmt.Errorf("field Priorities.%s: the same value as Normal", names[p])
		}
	}
	return nil
}

func (c *Config) checkCodecs() error {
	const dynamicTypes = 31
	if len(c.Codecs) > dynamicTypes {
		return fmt.Errorf("field Codecs: more than %d", dynamicTypes)
	}
	for _, codec := range c.Codecs {
		if _, err := sipmsg.ParseCodec(fmt.Sprintf("%s/%d", codec.Name, codec.Rate)); err != nil {
			return fmt.Errorf("field Codecs: %w", err)
		}
		if codec.Payload > 127 || strings.ContainsAny(codec.Format, "\r\n\x00") {
			return fmt.Errorf("field Codecs: %s has a bad payload type or format", codec.Name)
		}
	}
	return nil
}

func (c *Config) checkBounds() error {
	t, l := c.Timers, c.Limits
	switch {
	case t.Session != 0 && t.Session < 90*time.Second:
		return fmt.Errorf("field Timers.Session: %v is below the 90s of RFC 4028", t.Session)
	case min(t.Answer, t.Media, t.RetryAfter) < 0:
		return fmt.Errorf("field Timers: a negative duration in %+v", t)
	case min(l.Calls, l.Requests, l.Subscriptions) < 0:
		return fmt.Errorf("field Limits: a negative limit in %+v", l)
	}
	return nil
}
