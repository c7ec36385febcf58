package store

import (
	"net/netip"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// Dialog is the state of RFC 3261 section 12. Its local tag is unique in the
// state, and names the leg or subscription that it belongs to.
type Dialog struct {
	CallID    string     `json:"call_id"`
	LocalTag  string     `json:"local_tag"`
	RemoteTag string     `json:"remote_tag,omitzero"`
	LocalURI  sipmsg.URI `json:"local_uri"`
	RemoteURI sipmsg.URI `json:"remote_uri"`
	// Contact is our whole Contact value, and Target the peer's URI.
	Contact   string     `json:"contact,omitzero"`
	Target    sipmsg.URI `json:"target"`
	Routes    []string   `json:"routes,omitzero"`
	LocalSeq  uint32     `json:"local_seq,omitzero"`
	RemoteSeq uint32     `json:"remote_seq,omitzero"`
	Path      wire.Path  `json:"path,omitzero"`
}

// Ref is the step that asked for something that has to wait.
type Ref struct {
	Clause  string `json:"clause,omitzero"`
	Trigger string `json:"trigger,omitzero"`
	Step    string `json:"step,omitzero"`
}

// LegID names a Leg.
type LegID string

// Phase is how far a leg has come.
type Phase string

// The phases of a leg.
const (
	Inviting  Phase = "inviting"  // our INVITE has no final response
	Invited   Phase = "invited"   // the peer's INVITE has no final response
	Confirmed Phase = "confirmed" // a 2xx has been sent or received
	Closing   Phase = "closing"   // a BYE waits for its response, in either direction
)

// Leg is an INVITE dialog with its media.
type Leg struct {
	Dialog
	Owner Owner `json:"owner"`
	Phase Phase `json:"phase"`
	// Caller says that we sent the first INVITE, and Radio that a radio user
	// is at one end.
	Caller bool `json:"caller,omitzero"`
	Radio  bool `json:"radio,omitzero"`
	// FloorRequests says that its INFOs are floor requests, and not mcptt-info.
	FloorRequests bool `json:"floor_requests,omitzero"`
	// Invite is this leg's key in Data.Invites, until the ACK.
	Invite string `json:"invite,omitzero"`
	// Priority is the Resource-Priority in force, which a refresh repeats.
	Priority []string `json:"priority,omitzero"`

	// Queue holds our INVITEs and UPDATEs. Out is the progress of the first.
	Queue []Change `json:"queue,omitzero"`
	Out   Outgoing `json:"out,omitzero"`
	// In is the peer's INVITE, until it is refused or our 2xx is acknowledged.
	In      Incoming     `json:"in,omitzero"`
	Media   LegMedia     `json:"media,omitzero"`
	Session SessionTimer `json:"session,omitzero"`
	End     Ending       `json:"end,omitzero"`
}

// ID returns the leg's key.
func (l *Leg) ID() LegID { return LegID(l.LocalTag) }

// Deadline returns the earliest of the leg's deadlines.
func (l *Leg) Deadline() Instant {
	return Earliest(l.Out.Until, l.Out.RetryAt, l.In.Until, l.In.RepeatAt,
		l.Media.PortsBy, l.Session.RefreshAt, l.Session.Expires, l.End.Until)
}

// links is 1 for the called end of a live call between two of our roles.
func (l *Leg) links() int {
	if l == nil || l.Path == wire.Network || l.Caller || l.End.Asked {
		return 0
	}
	return 1
}

// AwaitsAck reports whether our 2xx has been sent, and has no ACK yet.
func (l *Leg) AwaitsAck() bool { return len(l.In.Repeat) > 0 && l.In.Repeat[0].Status >= sip.StatusOK }

// overdue is 1 for a leg whose 2xx has had to be repeated, and has no ACK yet.
func (l *Leg) overdue() int {
	if l == nil || l.In.Repeats == 0 || !l.AwaitsAck() {
		return 0
	}
	return 1
}

// Change is an INVITE or UPDATE to send.
type Change struct {
	Method  sip.RequestMethod `json:"method"`
	Purpose Purpose           `json:"purpose,omitzero"`
	Content wire.Content      `json:"content,omitzero"`
	Cause   Ref               `json:"cause,omitzero"`
	// Refresh marks the machinery's own request, of which no role is told.
	Refresh bool `json:"refresh,omitzero"`
	// Relayed reports glare to the role instead of trying again.
	Relayed bool `json:"relayed,omitzero"`
	// Insists says which failures make it go again, until GiveUpAt. Failures
	// counts them, and Unsure says that an earlier copy may have been granted.
	Insists  Insistence `json:"insists,omitzero"`
	Failures int        `json:"failures,omitzero"`
	GiveUpAt Instant    `json:"give_up_at,omitzero"`
	Unsure   bool       `json:"unsure,omitzero"`
}

// Insistence is how far a Change is repeated. The zero value is not at all.
type Insistence string

// The kinds of insistence.
const (
	// OnAnswer is for a request, which goes again while its fate is unknown.
	OnAnswer Insistence = "answer"
	// OnTelling is for news, which also goes again if the peer cannot take it now.
	OnTelling Insistence = "telling"
)

// Outgoing is the progress of a Change.
type Outgoing struct {
	// Seq is the request's CSeq, or zero while none is in flight.
	Seq uint32 `json:"seq,omitzero"`
	// Target is where it went, for its CANCEL.
	Target     sipmsg.URI `json:"target,omitzero"`
	Offered    bool       `json:"offered,omitzero"`
	Proceeding bool       `json:"proceeding,omitzero"`
	Cancelled  bool       `json:"cancelled,omitzero"`
	Retracted  bool       `json:"retracted,omitzero"`
	Tries      int        `json:"tries,omitzero"`
	Until      Instant    `json:"until,omitzero"`
	RetryAt    Instant    `json:"retry_at,omitzero"`
	// Visited are the targets of a first INVITE that was redirected.
	Visited []string      `json:"visited,omitzero"`
	Early   []EarlyDialog `json:"early,omitzero"`
}

// EarlyDialog is one fork of our INVITE that has sent a 1xx.
type EarlyDialog struct {
	Tag  string `json:"tag"`
	RSeq uint32 `json:"rseq,omitzero"`
	// RemoteSeq is the CSeq of that fork's last request.
	RemoteSeq uint32 `json:"remote_seq,omitzero"`
	// Answer is that fork's, which its 2xx need not repeat.
	Answer sipmsg.SDP `json:"answer,omitzero"`
}

// Incoming is the peer's INVITE.
type Incoming struct {
	Request Box[wire.Envelope] `json:"request,omitzero"`
	// Offer is zero in a re-INVITE that asks for ours.
	Offer    Box[sipmsg.SDP] `json:"offer,omitzero"`
	Priority []string        `json:"priority,omitzero"`
	Timer    TimerRequest    `json:"timer,omitzero"`
	// Target is a re-INVITE's new Contact, which counts once it is accepted.
	Target sipmsg.URI `json:"target,omitzero"`
	// Progress is the status of our last 1xx.
	Progress uint16 `json:"progress,omitzero"`
	First    bool   `json:"first,omitzero"`
	// RecvInfo says that it has a Recv-Info.
	RecvInfo bool `json:"recv_info,omitzero"`
	// Reliable is whether the peer takes reliable 1xx, and OnlyReliable
	// whether it takes no other kind.
	Reliable     bool `json:"reliable,omitzero"`
	OnlyReliable bool `json:"only_reliable,omitzero"`
	// Answered says that a reliable 1xx has carried the answer.
	Answered bool   `json:"answered,omitzero"`
	RSeq     uint32 `json:"rseq,omitzero"`
	// Held are responses that wait for ports or for a PRACK.
	Held []Response `json:"held,omitzero"`
	// Repeat holds the one response that is sent until its ACK or PRACK.
	Repeat   []Response `json:"repeat,omitzero"`
	Repeats  int        `json:"repeats,omitzero"`
	RepeatAt Instant    `json:"repeat_at,omitzero"`
	Until    Instant    `json:"until,omitzero"`
}

// Response is a 1xx or 2xx to the peer's INVITE.
type Response struct {
	Status   int          `json:"status"`
	Content  wire.Content `json:"content,omitzero"`
	Reliable bool         `json:"reliable,omitzero"`
	Cause    Ref          `json:"cause,omitzero"`
}

// TimerRequest is what a request asked of the session timer (RFC 4028).
type TimerRequest struct {
	Supported bool             `json:"supported,omitzero"`
	Seconds   uint32           `json:"seconds,omitzero"`
	Minimum   uint32           `json:"minimum,omitzero"`
	Refresher sipmsg.Refresher `json:"refresher,omitzero"`
}

// SessionTimer is the agreed session timer.
type SessionTimer struct {
	Seconds uint32 `json:"seconds,omitzero"`
	Minimum uint32 `json:"minimum,omitzero"`
	// Ours says that we refresh, and ByUpdate that the peer allows UPDATE.
	Ours      bool    `json:"ours,omitzero"`
	ByUpdate  bool    `json:"by_update,omitzero"`
	RefreshAt Instant `json:"refresh_at,omitzero"`
	Expires   Instant `json:"expires,omitzero"`
}

// LegMedia is a leg's ports and its offer and answer state (RFC 3264).
type LegMedia struct {
	Speech netip.AddrPort `json:"speech,omitzero"`
	Floor  netip.AddrPort `json:"floor,omitzero"`
	// Reserved says that the media plane was asked for ports, and PortsBy
	// until when we wait for them.
	Reserved bool    `json:"reserved,omitzero"`
	PortsBy  Instant `json:"ports_by,omitzero"`
	// Local and Remote are the agreed descriptions. Sent is our last one,
	// unless that is Local.
	Sent   Box[sipmsg.SDP] `json:"sent,omitzero"`
	Local  sipmsg.SDP      `json:"local,omitzero"`
	Remote sipmsg.SDP      `json:"remote,omitzero"`
	// Offerer says that Local was the offer, and Fresh that the media plane
	// has not heard of this agreement yet.
	Offerer   bool `json:"offerer,omitzero"`
	Fresh     bool `json:"fresh,omitzero"`
	Seat      Seat `json:"seat,omitzero"`
	Connected bool `json:"connected,omitzero"`
	// OnHold says that the peer has narrowed a stream that went both ways.
	OnHold bool `json:"on_hold,omitzero"`
}

// Seat is a leg's place in a call: what a role knows of iwf.Connect.
type Seat struct {
	Call            string            `json:"call"`
	Party           string            `json:"party"`
	User            mcpttinfo.UserID  `json:"user,omitzero"`
	Group           mcpttinfo.GroupID `json:"group,omitzero"`
	Radio           string            `json:"radio,omitzero"`
	Priority        uint8             `json:"priority,omitzero"`
	Initiator       bool              `json:"initiator,omitzero"`
	ReceiveOnly     bool              `json:"receive_only,omitzero"`
	FloorTaken      bool              `json:"floor_taken,omitzero"`
	ParticipantType string            `json:"participant_type,omitzero"`
	PreEstablished  bool              `json:"pre_established,omitzero"`
	Session         sipmsg.URI        `json:"session,omitzero"`
}

// Ending is the progress of a leg's release.
type Ending struct {
	// Asked says that the leg is over for its role.
	Asked bool `json:"asked,omitzero"`
	// Farewell holds the content of our BYE, until that can be sent.
	Farewell []Change `json:"farewell,omitzero"`
	// Bye holds the peer's BYE until it is answered. Held leaves that to the role.
	Bye  []wire.Envelope `json:"bye,omitzero"`
	Held bool            `json:"held,omitzero"`
	// Awaited tells the role when the leg is gone.
	Awaited bool    `json:"awaited,omitzero"`
	Until   Instant `json:"until,omitzero"`
}

// Request is a request of ours, other than INVITE, that waits for its response.
type Request struct {
	Owner  Owner             `json:"owner"`
	Method sip.RequestMethod `json:"method"`
	Until  Instant           `json:"until"`
	// Ordered says that it has no outcome for as long as it could still arrive.
	Ordered bool `json:"ordered,omitzero"`
}

// Deadline returns when the request times out.
func (r *Request) Deadline() Instant { return r.Until }
