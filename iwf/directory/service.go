package directory

import (
	"time"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// ServiceConfiguration is what the procedures need of a system's service
// configuration (TS 24.484 8.4).
type ServiceConfiguration struct {
	Priorities iwf.Priorities
	// AllowAdhoc says that the system supports adhoc calls.
	AllowAdhoc bool
	// The rest are as in [iwf.ControllingPolicy], and zero if not given.
	// PrivateDuration and HangTime are those of a private call with floor control.
	MaxAdhocInvitees                                            int
	EmergencyDuration, PrivateDuration, AdhocDuration, HangTime time.Duration
}

// ParseServiceConfiguration reads a service configuration (modelled on TS
// 24.484 8.4). The floor control timers are the media plane's, and are not read.
//
// The error wraps [iwf.ErrConfig], and gives name and the element at fault.
func ParseServiceConfiguration(name string, data []byte) (ServiceConfiguration, error) {
	root := openDocument(name, data, "service-configuration-info", "urn:3gpp:ns:mcpttServiceConfig:1.0")
	network := root.one("service-configuration-params/on-network").required()
	adhoc := network.one("adhoc-group-call")
	return outcome(root, ServiceConfiguration{
		Priorities: iwf.Priorities{
			Emergency:     readPriority(network.one("emergency-resource-priority")),
			ImminentPeril: readPriority(network.one("imminent-peril-resource-priority")),
			Normal:        readPriority(network.one("normal-resource-priority")),
		},
		AllowAdhoc:        adhoc.one("allow-adhoc-group-call-support").boolean(),
		MaxAdhocInvitees:  adhoc.one("max-no-participants").count(),
		AdhocDuration:     adhoc.one("max-duration-of-call").duration(),
		EmergencyDuration: network.one("emergency-call/group-time-limit").duration(),
		PrivateDuration:   network.one("private-call/max-duration-with-floor-control").duration(),
		HangTime:          network.one("private-call/hang-time").duration(),
	})
}

func readPriority(n node) sipmsg.Priority {
	text := n.required().one("resource-priority-namespace").required().Value() + "." +
		n.one("resource-priority-priority").required().Value()
	priority, err := sipmsg.ParsePriority(text)
	if err != nil {
		n.fail("%.40q is not a Resource-Priority value", text)
	}
	return priority
}

// Apply replaces the settings of a Config that a service configuration governs.
func (s ServiceConfiguration) Apply(c *iwf.Config) {
	c.Priorities = s.Priorities
	p := &c.Controlling
	p.AllowAdhoc, p.MaxAdhocInvitees, p.AdhocDuration = s.AllowAdhoc, s.MaxAdhocInvitees, s.AdhocDuration
	p.EmergencyDuration, p.PrivateDuration, p.HangTime = s.EmergencyDuration, s.PrivateDuration, s.HangTime
}
