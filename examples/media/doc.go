// Package media is a working [iwf.Media], written from the public API alone:
// it reserves UDP ports, controls the floor, and relays the talker's RTP.
//
// Give a [Plane] to the host as its media plane. The radio side then works a
// user's talk button with [Plane.Press] and [Plane.Release], sends speech with
// [Plane.Speak], and is given speech and floor changes through [Radio]. All of
// these name the user by the CallID of the user's own indications.
//
// # The floor
//
// Floor control is modelled on TS 24.380, and has never been run against a
// commercial MCPTT system. An emergency pre-empts imminent peril, and either
// pre-empts a normal talker. Floor priority only orders the queue. Whether a
// member is in an emergency comes from signalling, never from its packets.
//
// # Limits
//
// There is no transcoding, SRTP, RTCP reporting, ICE, multicast, dual floor or
// multi-talker floor. A client's pre-established session gets speech and floor
// control, but not the Connect and Disconnect messages that announce a call.
// The kernel picks the ports. The non-controlling function drops the fields
// that it does not know, such as a location; the relay keeps them.
package media
