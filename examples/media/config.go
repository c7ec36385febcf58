package media

import (
	"net/netip"
	"time"
)

// Config sets up a [Plane]. Only Address is required.
type Config struct {
	// Address is the one to bind and to advertise.
	Address netip.Addr
	// MaxLegs bounds the legs that hold ports, two each. Zero leaves the limit
	// to the operating system.
	MaxLegs int
	// Radio is told what radio users hear. If nil, nobody is.
	Radio  Radio
	Timers Timers
}

// Timers are the waits of floor control. Zero takes the default.
type Timers struct {
	// Silence ends a burst whose speech has stopped (T1, T103): 4 seconds.
	Silence time.Duration
	// TalkTime is the longest burst (T2): 30 seconds.
	TalkTime time.Duration
	// Grace is how long a revoked talker may go on (T3): 3 seconds.
	Grace time.Duration
	// HangTime applies to a call that names none of its own (T4): 30 seconds.
	HangTime time.Duration
	// Repeat is the interval at which a floor message is sent again (T7, T8,
	// T20, T100, T101, T104): 1 second.
	Repeat time.Duration
}

// Stats are a plane's present load, and what it has dropped since it began.
type Stats struct {
	Calls, Ports int
	// Strangers counts packets from an address that was not negotiated, and
	// those for a leg that was not connected in time.
	Strangers uint64
	// Unreadable counts packets that were neither RTP nor a known floor message.
	Unreadable uint64
	// Refused counts speech that had no permission or no call.
	Refused uint64
	// Unsent counts packets that the network refused, and radio frames that
	// came faster than they could be sent.
	Unsent uint64
}
