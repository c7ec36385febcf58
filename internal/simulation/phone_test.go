package simulation

import (
	"slices"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/iwf"
	kit "github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

const (
	// patience outlasts a transaction, and longPatience a call that rings.
	patience     = 40 * time.Second
	longPatience = 4 * time.Minute
	// longestCall spares a phone session timers: it hangs up before one is due.
	longestCall = 25 * time.Minute
)

// phone is an MCPTT client that keeps to RFC 3261 by itself, so that it can be
// left alone on a network that loses messages.
type phone struct {
	kit.Client
	world *kit.World
	lines []*line
	// messages and notifications are the MESSAGEs and NOTIFYs that have come.
	messages, notifications []*kit.Request
	// invited decides what becomes of a call. By default it is answered.
	invited func(*line)
	// granted, if set, hears of each 200 to an INVITE of the phone's.
	granted func(l *line, asked mcpttinfo.Info, first bool)
}

type lineState int

const (
	calling lineState = iota
	ringing
	up
	over
)

// line is one of a phone's INVITE dialogs.
type line struct {
	phone  *phone
	dialog *kit.Dialog
	callID string
	state  lineState
	// kind is empty for a pre-established session.
	kind     mcpttinfo.SessionType
	group    iwf.GroupID
	priority iwf.Priority

	// placed is the phone's first INVITE, and offered the server's.
	placed  *kit.Transaction
	offered *kit.Request
	// final is the last final response to an INVITE of the phone's.
	final *kit.Response
	// changing is the phone's re-INVITE, and unacknowledged the server's INVITE, in progress.
	changing       *kit.Transaction
	unacknowledged *kit.Request
	remoteSeq      uint32
	// leaving says that a BYE waits for the first ACK (RFC 3261 section 15).
	leaving bool
}

func newPhone(w *kit.World, server *kit.Server, user iwf.UserID) *phone {
	p := &phone{Client: kit.Client{Peer: w.Peer(publicID(user)), User: user, ID: kit.ClientOf(user)}, world: w, invited: (*line).answer}
	p.Server = server
	for _, method := range []sip.RequestMethod{sip.INVITE, sip.ACK, sip.CANCEL, sip.BYE, sip.INFO, sip.UPDATE} {
		p.Handle(method, p.receive)
	}
	keep := func(in *[]*kit.Request) func(*kit.Request) {
		return func(r *kit.Request) {
			*in = append(*in, r)
			r.Reply(200)
		}
	}
	p.Handle(sip.MESSAGE, keep(&p.messages))
	p.Handle(sip.NOTIFY, keep(&p.notifications))
	return p
}

func (p *phone) live() []*line {
	return slices.DeleteFunc(slices.Clone(p.lines), func(l *line) bool { return l.state == over })
}

func (p *phone) callGroup(group iwf.GroupID, edits ...kit.Edit) *line {
	return p.dial(func(note kit.Edit) *kit.Transaction { return p.Call(group, append(edits, note)...) })
}

func (p *phone) callUsers(kind mcpttinfo.SessionType, users []iwf.UserID, edits ...kit.Edit) *line {
	return p.dial(func(note kit.Edit) *kit.Transaction { return p.CallUsers(kind, users, append(edits, note)...) })
}

func (p *phone) preEstablish() *line {
	return p.dial(func(note kit.Edit) *kit.Transaction { return p.PreEstablish(note) })
}

// refer calls a group in a pre-established session.
func (l *line) refer(group iwf.GroupID, kind mcpttinfo.SessionType, edits ...kit.Edit) *kit.Transaction {
	p := l.phone
	start := []kit.Edit{
		kit.WithInfo(mcpttinfo.Info{SessionType: kind, ClientID: p.ID}), kit.Set(sipmsg.AcceptContact, sipmsg.AcceptMCPTT, sipmsg.AcceptICSI),
	}
	return p.Refer(l.dialog, []sipmsg.URI{kit.ReferTarget(p.Client, group, append(start, edits...)...)})
}

// dial sends an INVITE, whose last edit must be note. It does so as a task of
// the world's, so that no response comes before its handler is in place.
func (p *phone) dial(send func(note kit.Edit) *kit.Transaction) *line {
	l := &line{phone: p}
	p.lines = append(p.lines, l)
	p.world.After(0, func() {
		var asked mcpttinfo.Info
		l.placed = send(func(m *kit.Message) { asked, l.callID = m.Info, m.CallID })
		l.dialog, l.kind, l.group = l.placed.Dialog, asked.SessionType, asked.RequestURI.Group()
		l.placed.Handle(func(r *kit.Response) { l.dialled(asked, r) })
	})
	p.world.After(longPatience, func() {
		if l.state == calling {
			l.hangUp()
		}
	})
	p.world.Advance(0)
	return l
}

func (l *line) dialled(asked mcpttinfo.Info, r *kit.Response) {
	switch {
	case r.Status < 200:
		return
	case r.Status >= 300:
		l.state = over
	case l.state == calling:
		r.Ack()
		l.connect()
		l.grant(asked, r, true)
	default:
		if r.Ack(); l.final == nil { // It crossed the CANCEL.
			l.dialog.Bye()
		}
	}
	l.final = r
}

func (l *line) connect() {
	l.state = up
	l.phone.world.After(longestCall, l.hangUp)
}

func (l *line) grant(asked mcpttinfo.Info, r *kit.Response, first bool) {
	if asked.ImminentPeril == mcpttinfo.True && r.Header.HasWarning(sipmsg.WarnInfoPending) {
		l.priority = iwf.Emergency // The INFO can say nothing else, and a crash may lose it.
	}
	if l.hear(asked); l.phone.granted != nil {
		l.phone.granted(l, asked, first)
	}
}

// hear applies the indications of a request that has been accepted.
func (l *line) hear(info mcpttinfo.Info) {
	emergency := info.Emergency
	if emergency == mcpttinfo.Absent {
		emergency = info.AdhocEmergency
	}
	if emergency == mcpttinfo.False && l.priority == iwf.Emergency || info.ImminentPeril == mcpttinfo.False && l.priority == iwf.ImminentPeril {
		l.priority = iwf.Normal
	}
	if emergency == mcpttinfo.True {
		l.priority = iwf.Emergency
	} else if info.ImminentPeril == mcpttinfo.True {
		l.priority = max(l.priority, iwf.ImminentPeril)
	}
}

// change sends a re-INVITE if the dialog is free, and again after glare.
func (l *line) change(edits ...kit.Edit) {
	l.phone.world.After(0, func() { l.reinvite(edits) })
	l.phone.world.Advance(0)
}

func (l *line) reinvite(edits []kit.Edit) {
	if l.state != up || l.changing != nil || l.unacknowledged != nil {
		return
	}
	w := l.phone.world
	var asked mcpttinfo.Info
	tx := l.dialog.Reinvite(append(slices.Clip(edits), func(m *kit.Message) { asked = m.Info })...)
	l.changing = tx
	tx.Handle(func(r *kit.Response) {
		if r.Status/100 == 2 {
			r.Ack()
		}
		if r.Status < 200 || l.changing != tx {
			return
		}
		switch l.changing, l.final = nil, r; r.Status {
		case 200:
			l.grant(asked, r, false)
		case 491:
			w.After(3*time.Second, func() { l.reinvite(edits) })
		case 408, 481:
			l.hangUp()
		}
	})
	w.After(2*patience, func() {
		if l.changing == tx {
			l.hangUp()
		}
	})
}

func (l *line) hangUp() {
	was := l.state
	if l.leaving = was == up && l.offered != nil && l.unacknowledged == l.offered; l.leaving {
		return
	}
	switch l.state = over; was {
	case calling:
		l.placed.Cancel()
	case ringing:
		l.offered.Reply(486)
	case up:
		l.dialog.Bye()
	case over:
	}
}

func (l *line) ring() { l.offered.Reply(180) }

func (l *line) answer() {
	if l.state == ringing {
		l.connect()
		l.accept(l.offered)
	}
}

// accept sends a 200 until its ACK comes, and hangs up if none does.
func (l *line) accept(r *kit.Request) {
	l.hear(r.Info)
	l.unacknowledged = r
	r.Reply(200)
	w, deadline := l.phone.world, r.At.Add(longPatience)
	var repeat func()
	repeat = func() {
		switch {
		case l.unacknowledged != r || l.state != up:
		case w.Now().After(deadline):
			l.unacknowledged = nil
			l.hangUp()
		default:
			r.Repeat()
			w.After(4*time.Second, repeat)
		}
	}
	w.After(time.Second, repeat)
}

func (p *phone) receive(r *kit.Request) {
	i := slices.IndexFunc(p.lines, func(l *line) bool { return l.callID == r.CallID })
	switch {
	case i >= 0:
		p.lines[i].receive(r)
	case r.Method == sip.INVITE && r.To.Tag() == "":
		l := &line{
			phone: p, dialog: r.Dialog, callID: r.CallID, state: ringing, offered: r, remoteSeq: r.CSeq,
			kind: r.Info.SessionType, group: r.Info.CallingGroup,
		}
		p.lines = append(p.lines, l)
		p.world.After(longPatience, func() {
			if l.state == ringing {
				l.hangUp()
			}
		})
		p.invited(l)
	case r.Method != sip.ACK:
		r.Reply(481)
	}
}

func (l *line) receive(r *kit.Request) {
	switch {
	case r.Method == sip.ACK:
		if l.unacknowledged != nil && l.unacknowledged.CSeq == r.CSeq {
			l.unacknowledged = nil
		}
		if l.leaving {
			l.hangUp()
		}
	case r.Method == sip.CANCEL:
		if r.Reply(200); l.state == ringing {
			l.state = over
			l.offered.Reply(487)
		}
	case l.state == over:
		r.Reply(481)
	case r.Method == sip.BYE:
		l.state = over
		r.Reply(200)
	case r.CSeq < l.remoteSeq:
		r.Reply(500)
	case r.Method != sip.INVITE:
		l.remoteSeq = r.CSeq
		l.hear(r.Info)
		r.Reply(200)
	case l.state != up || l.changing != nil:
		r.Reply(491)
	default:
		l.remoteSeq = r.CSeq
		l.accept(r)
	}
}
