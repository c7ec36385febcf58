package sipgotransport

import (
	"cmp"
	"net/netip"
	"time"

	"github.com/mcptt-iwf/mcptt/iwf"
)

// origin is where a message came from. A datagram has no link.
type origin struct {
	peer iwf.Peer
	link *link
}

// returnPath is where the responses to a request go (RFC 3261 18.2.2, RFC 3581).
func (o origin) returnPath(v via) target {
	to := target{protocol: o.peer.Protocol, address: o.peer.Address}
	if _, symmetric := param(v.params, "rport"); o.link == nil && !symmetric {
		to.address = netip.AddrPortFrom(to.address.Addr(), cmp.Or(v.port, 5060))
	}
	return to
}

// matchRequest reports whether the procedures should see a request, and starts
// its server transaction (RFC 3261 17.2). A CANCEL is a request like any other.
func (t *Transport) matchRequest(h *head, from origin) bool {
	if h.method == ack {
		return t.matchAck(h.serverKey(invite))
	}
	tx := &transaction{
		key: h.serverKey(h.method), side: server, invite: h.method == invite,
		route: route{target: from.returnPath(h.via)}, link: from.link, text: h.text,
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if first := t.transactions[tx.key]; first != nil {
		t.repeat(first)
		return false
	}
	now := t.now()
	switch {
	case !tx.invite:
		// 100 Trying waits until the peer's timer E has reached T2 (RFC 4320 4.1).
		tx.resend, tx.deadline = now+t.t2()-t.options.T1, now+t.patience()
	case t.accepted[tx.key] != nil:
		return false
	default:
		tx.resend, tx.deadline = now+t.options.T1*2/5, now+t.options.Limits.Answer // 200 ms (17.2.1).
	}
	if !t.begin(tx) {
		t.warn("SIP request refused", "peer", from.peer.Address, "error", errTransactions)
		t.reply(tx.link, tx.route.target, tooBusy.to(h))
		return false
	}
	return true
}

// matchAck absorbs the ACK of a failure response, and lets any other through.
func (t *Transport) matchAck(k key) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	tx := t.transactions[k]
	switch {
	case tx == nil, tx.phase != completed && tx.phase != confirmed:
		return true
	case tx.link != nil:
		t.terminate(tx)
	default:
		tx.phase, tx.text = confirmed, ""
		t.unschedule(tx)
	}
	return false
}

// repeat sends the latest response again, if the transaction keeps one.
func (t *Transport) repeat(tx *transaction) {
	switch {
	case tx.phase == starting && tx.invite:
		t.sayTrying(tx)
	case tx.phase != starting && tx.text != "":
		t.reply(tx.link, tx.route.target, tx.text)
	}
}

func (t *Transport) sayTrying(tx *transaction) {
	request := readHead(tx.text)
	t.answer(tx, 100, trying.to(&request))
}

func (t *Transport) sendResponse(h *head) {
	k, success := h.serverKey(h.sequenceMethod), h.status/100 == 2
	switch tx := t.transactions[k]; {
	case tx == nil:
		if l := t.accepted[k]; l == nil {
			t.replyByVia(h, protocolNamed(h.via.protocol))
		} else if success {
			t.reply(l, target{}, h.text)
		}
	case tx.pending():
		t.answer(tx, h.status, h.text)
	case tx.phase == accepted && success:
		t.reply(tx.link, tx.route.target, h.text)
	}
}

// answer sends a response in a pending transaction.
func (t *Transport) answer(tx *transaction, status int, text string) {
	t.reply(tx.link, tx.route.target, text)
	reliable := tx.link != nil
	switch {
	case status < 200:
		tx.phase, tx.text, tx.resend = proceeding, text, 0
		t.reschedule(tx)
	case tx.invite && status < 300 && reliable:
		t.remember(tx.key, 0)
		t.accepted[tx.key] = tx.link
		t.terminate(tx)
	case tx.invite && status < 300:
		t.finish(tx, accepted, "")
	case reliable && !tx.invite:
		t.terminate(tx)
	default:
		t.finish(tx, completed, text)
		if tx.invite && !reliable {
			t.retransmit(tx)
		}
	}
}

func (t *Transport) serverTimer(tx *transaction, now time.Duration) {
	switch expired := tx.deadline <= now; {
	case expired && tx.pending() && tx.invite:
		t.warn("SIP request was never answered", "peer", tx.route.address)
		latest := readHead(tx.text)
		t.answer(tx, 408, timedOut.to(&latest))
	case expired && tx.pending():
		// The peer has given up by now, so a response is useless (RFC 4320).
		t.warn("SIP request was never answered", "peer", tx.route.address)
		t.terminate(tx)
	case expired:
		t.terminate(tx)
	case tx.pending():
		t.sayTrying(tx)
	default:
		tx.interval = min(2*tx.interval, t.t2())
		tx.resend = now + tx.interval
		t.reschedule(tx)
		t.repeat(tx)
	}
}

// reply sends a response on its request's connection, or else as a datagram.
func (t *Transport) reply(l *link, to target, text string) {
	if l == nil {
		t.enqueue(to, outgoing{text: text})
	} else {
		t.push(l, outgoing{text: text, orVia: true})
	}
}

// replyByVia sends a response that has no transaction, or no connection left.
func (t *Transport) replyByVia(h *head, p iwf.Protocol) {
	if h.via.host == "" || p == "" {
		t.warn("SIP response has no usable Via", "status", h.status)
		return
	}
	to, listener := h.via.targets(p)
	if p != iwf.UDP && t.links[to] == nil {
		to = listener
	}
	t.enqueue(to, outgoing{text: h.text})
}
