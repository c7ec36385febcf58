package core

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"slices"
	"strings"

	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// NewID draws an identifier that is unique, unguessable, and safe in a SIP
// token or URI. The time goes in so that a host that lost its state, and kept
// its seed, still repeats none.
func (s *Step) NewID() string {
	sum := s.draw()
	return hex.EncodeToString(sum[:10])
}

// random draws a number below n.
func (s *Step) random(n uint32) uint32 {
	sum := s.draw()
	return binary.BigEndian.Uint32(sum[:]) % n
}

func (s *Step) draw() [sha256.Size]byte {
	s.Counter++
	var input [48]byte
	copy(input[:], s.Seed[:])
	binary.BigEndian.PutUint64(input[32:], s.Counter)
	binary.BigEndian.PutUint64(input[40:], uint64(s.Instant))
	return sha256.Sum256(input[:])
}

// digest returns a short, stable name for text from a peer.
func digest(text string) string {
	sum := sha256.Sum256([]byte(text))
	return hex.EncodeToString(sum[:6])
}

// Service is one of this server's identities.
type Service uint8

// The services, in the order of iwf.Identities.
const (
	NoService Service = iota
	Originating
	Terminating
	PreEstablished
	Group
	Private
	FirstToAnswer
	AmbientListening
	Adhoc
	// InSession is a session identity.
	InSession
)

// ServiceOf says which of our public service identities a URI is.
func (s *Step) ServiceOf(uri sipmsg.URI) Service {
	id := &s.Config.Identities
	own := [...]sipmsg.URI{
		id.Originating, id.Terminating, id.PreEstablished, id.Group,
		id.Private, id.FirstToAnswer, id.AmbientListening, id.Adhoc,
	}
	i := slices.Index(own[:], uri)
	if i < 0 {
		// A core may add or drop parameters, such as transport, on the way.
		bare := withoutParams(uri)
		i = slices.IndexFunc(own[:], func(u sipmsg.URI) bool { return u != "" && sipmsg.Canonical(u) == bare })
	}
	if i < 0 {
		key := sipmsg.Canonical(uri)
		i = slices.IndexFunc(own[:], func(u sipmsg.URI) bool {
			return strings.Contains(string(u), ";") && sipmsg.Canonical(u) == key
		})
	}
	if i < 0 || uri == "" {
		return NoService
	}
	return Service(i + 1)
}

func withoutParams(uri sipmsg.URI) sipmsg.URI {
	at := strings.IndexByte(string(uri), '@') + 1
	if end := strings.IndexByte(string(uri[at:]), ';'); end >= 0 {
		uri = uri[:at+end]
	}
	return sipmsg.Canonical(uri)
}

// SessionKind says which role a session identity leads to.
type SessionKind string

// The kinds of session identity.
const (
	HostedSession         SessionKind = "session"
	RelayedSession        SessionKind = "relay"
	PreEstablishedSession SessionKind = "pre"
	RadioSession          SessionKind = "radio"
	// WatchSession is the Contact of a subscription, to which nothing new is sent.
	WatchSession SessionKind = "watch"
)

// Session is one of our session identities (TS 24.379 4.5), which goes in Contact.
type Session struct {
	Kind SessionKind
	// ID is the role's own key, from NewID.
	ID string
}

// SessionOf reads one of our session identities, whatever its host.
func SessionOf(uri sipmsg.URI) (Session, bool) {
	kind, id, _ := strings.Cut(uri.User(), "-")
	switch k := SessionKind(kind); k {
	case HostedSession, RelayedSession, PreEstablishedSession, RadioSession:
		return Session{k, id}, id != ""
	default:
		return Session{}, false
	}
}

// SessionURI writes a session identity.
func (s *Step) SessionURI(session Session) sipmsg.URI {
	return sipmsg.URI(s.sessionURI(session, s.protocol()))
}

func (s *Step) sessionURI(session Session, protocol iwf.Protocol) string {
	return "sip:" + string(session.Kind) + "-" + session.ID + "@" + s.address() + ";transport=" + string(protocol)
}

// contact writes our Contact. arrivedOn is the transport of the request that
// opens the dialog, if the peer opens it.
func (s *Step) contact(session Session, focus bool, arrivedOn string) string {
	protocol := s.protocol()
	if on := iwf.Protocol(arrivedOn); protocol != iwf.TLS && (on == iwf.UDP || on == iwf.TCP) {
		protocol = on
	}
	return "<" + s.sessionURI(session, protocol) + ">" + sipmsg.Features{MCPTT: true, ICSI: true, Focus: focus}.String()
}

func (s *Step) address() string { return cmp.Or(s.Config.Address, s.Config.Host) }

func (s *Step) protocol() iwf.Protocol { return cmp.Or(s.Config.Protocol, iwf.TCP) }

// IsOwn reports whether a request to the URI stays inside this server.
func (s *Step) IsOwn(uri sipmsg.URI) bool {
	if s.ServiceOf(uri) != NoService {
		return true
	}
	_, session := SessionOf(uri)
	return session && strings.EqualFold(uri.HostPort(), s.address())
}

func (s *Step) pathTo(target sipmsg.URI, radio bool) wire.Path {
	switch {
	case !s.IsOwn(target):
		return wire.Network
	case radio:
		return wire.Direct
	default:
		return wire.Looped
	}
}
