package iwf

import (
	"fmt"
	"slices"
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
	for _, check := range []func() error{c.checkAddress, c.checkURIs, c.checkPriorities, c.checkCodecs, c.checkDurations, c.checkLimits} {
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

// setting is a field of [Config], under the name that an error gives it.
type setting[T ~string | ~int | ~int64] struct {
	name  string
	value T
}

func (c *Config) checkURIs() error {
	own, to := c.Identities, c.Services
	uris := slices.DeleteFunc([]setting[sipmsg.URI]{
		{"Identities.Originating", own.Originating}, {"Identities.Terminating", own.Terminating},
		{"Identities.PreEstablished", own.PreEstablished}, {"Identities.Group", own.Group},
		{"Identities.Private", own.Private}, {"Identities.FirstToAnswer", own.FirstToAnswer},
		{"Identities.AmbientListening", own.AmbientListening}, {"Identities.Adhoc", own.Adhoc},
		{"Services.Private", to.Private}, {"Services.FirstToAnswer", to.FirstToAnswer},
		{"Services.AmbientListening", to.AmbientListening}, {"Services.Adhoc", to.Adhoc},
		{"Services.Regroup", to.Regroup}, {"Controlling.PartnerParticipating", c.Controlling.PartnerParticipating},
		{"Controlling.AdhocPreconfiguredGroup", sipmsg.URI(c.Controlling.AdhocPreconfiguredGroup)},
	}, func(f setting[sipmsg.URI]) bool { return f.value == "" })
	for i, uri := range c.NonControlling.MutualAid {
		uris = append(uris, setting[sipmsg.URI]{fmt.Sprintf("NonControlling.MutualAid[%d]", i), uri})
	}
	for i, uri := range c.NonControlling.DiscloseMembers {
		uris = append(uris, setting[sipmsg.URI]{fmt.Sprintf("NonControlling.DiscloseMembers[%d]", i), uri})
	}
	seen := map[sipmsg.URI]string{}
	for _, f := range uris {
		if _, err := sipmsg.ParseURI(string(f.value)); err != nil {
			return fmt.Errorf("field %s: %w", f.name, err)
		}
		if !strings.HasPrefix(f.name, "Identities.") {
			continue
		}
		// The Request-URI alone tells the services apart (TS 24.379 6.3.1).
		key := sipmsg.Canonical(f.value)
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

func (c *Config) checkDurations() error {
	t, a, h := c.Timers, c.Affiliation, c.Controlling
	if t.Session != 0 && t.Session < 90*time.Second {
		return fmt.Errorf("field Timers.Session: %v is below the 90s of RFC 4028", t.Session)
	}
	return noneNegative([]setting[time.Duration]{
		{"Timers.Answer", t.Answer}, {"Timers.Media", t.Media}, {"Timers.RetryAfter", t.RetryAfter},
		{"Radio.ConfirmTimeout", c.Radio.ConfirmTimeout},
		{"Affiliation.ImplicitLifetime", a.ImplicitLifetime}, {"Affiliation.CheckInterval", a.CheckInterval},
		{"Participating.RejoinWindow", c.Participating.RejoinWindow},
		{"Controlling.EmergencyDuration", h.EmergencyDuration}, {"Controlling.PrivateDuration", h.PrivateDuration},
		{"Controlling.AdhocDuration", h.AdhocDuration}, {"Controlling.HangTime", h.HangTime},
		{"NonControlling.FocusTimeout", c.NonControlling.FocusTimeout},
	})
}

func (c *Config) checkLimits() error {
	l, a, p := c.Limits, c.Affiliation, c.Participating
	return noneNegative([]setting[int]{
		{"Limits.Calls", l.Calls}, {"Limits.Requests", l.Requests}, {"Limits.Subscriptions", l.Subscriptions},
		{"Affiliation.MaxClients", a.MaxClients}, {"Affiliation.MaxGroups", a.MaxGroups},
		{"Affiliation.MaxSubscriptions", a.MaxSubscriptions},
		{"Participating.MaxRejoinable", p.MaxRejoinable}, {"Participating.MaxSessions", p.MaxSessions},
		{"Participating.MaxSubscriptions", p.MaxSubscriptions}, {"Participating.MaxListEntries", p.MaxListEntries},
		{"Controlling.MaxAdhocInvitees", c.Controlling.MaxAdhocInvitees},
	})
}

func noneNegative[T int | time.Duration](settings []setting[T]) error {
	for _, f := range settings {
		if f.value < 0 {
			return fmt.Errorf("field %s: %v is negative", f.name, f.value)
		}
	}
	return nil
}
