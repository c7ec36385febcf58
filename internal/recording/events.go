package recording

import "github.com/mcptt-iwf/mcptt/iwf"

// plainEvents are the events that encoding/json carries as they are. Each is
// recorded under its type's name. A new event of package iwf goes here.
var plainEvents = []iwf.Event{
	iwf.Tick{},
	iwf.Restarted{},
	iwf.ReleaseAll{},

	iwf.PortsReserved{},
	iwf.ModeSwitched{},
	iwf.CallInactive{},
	iwf.TalkerChanged{},
	iwf.LegLost{},

	iwf.PlaceCall{},
	iwf.Answer{},
	iwf.Decline{},
	iwf.Hangup{},
	iwf.Upgrade{},
	iwf.CancelEmergency{},
	iwf.CancelImminentPeril{},
	iwf.ClearEmergency{},
	iwf.RaiseAlert{},
	iwf.CancelAlert{},
	iwf.ForgetPriority{},
	iwf.WatchCall{},

	iwf.Affiliate{},
	iwf.ReviewMembers{},
}
