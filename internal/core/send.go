package core

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// transmit sends a message by its path, and reports whether it could be written.
func (s *Step) transmit(m *wire.Message) bool {
	if m.Path == wire.Direct {
		kept := *m // So that a message for the network need not be on the heap.
		s.Tell(store.Router, looped{message: &kept})
		return true
	}
	built, err := m.Build()
	if wire.TooLarge(err) {
		cause := err
		if built, err = m.BuildTrimmed(); err == nil {
			s.Emit(iwf.Fault{Err: fmt.Errorf("left carried content out of %s: %w", describe(m), cause)})
		}
	}
	if err == nil && m.Path == wire.Looped {
		err = s.loop(built)
	} else if err == nil {
		s.Emit(iwf.Send{Message: built})
	}
	if err != nil {
		s.unsent = fmt.Errorf("cannot write %s: %w", describe(m), err)
		s.Emit(iwf.Fault{Err: s.unsent})
	}
	return err == nil
}

// loop reads our own message back, so that the other role gets what a peer would.
func (s *Step) loop(built sip.Message) error {
	m, err := wire.Read(built)
	if err != nil {
		return err
	}
	m.Path = wire.Looped
	s.Emit(iwf.Looped{Message: built})
	s.Tell(store.Router, looped{message: m, bodies: m.ReadBodies()})
	return nil
}

func describe(m *wire.Message) string {
	if m.Status == 0 {
		return fmt.Sprintf("request %q", m.Method)
	}
	return fmt.Sprintf("response %d to %q", m.Status, m.Method)
}

// transmitRequest sends a request. One that cannot be written fails as if the
// transport had lost it, so that nobody waits for its response.
func (s *Step) transmitRequest(m *wire.Message) {
	if !s.transmit(m) && m.Method != sip.ACK {
		s.Tell(store.Router, looped{message: lost(m, sip.StatusServiceUnavailable)})
	}
}

// lost stands in for the response to a request that got none.
func lost(request *wire.Message, status int) *wire.Message {
	m := &wire.Message{Envelope: request.Envelope}
	m.Status, m.URI = status, ""
	return m
}

// Respond answers a request that has no leg or subscription of its own. It
// changes no state.
func (s *Step) Respond(request wire.Envelope, status int, content wire.Content) {
	tag := request.To.Tag()
	if tag == "" {
		tag = digest(string(s.Seed[:]) + request.CallID + request.From.Tag() + request.Branch())
	}
	s.respondAs(tag, request, status, content)
}

func (s *Step) respondAs(tag string, request wire.Envelope, status int, content wire.Content) {
	m := &wire.Message{Envelope: request, Content: content}
	m.Status, m.URI = status, ""
	if m.To.URI != "" && m.To.Tag() == "" {
		m.To.Params = append(m.To.Params[:len(m.To.Params):len(m.To.Params)], sipmsg.Param{Name: "tag", Value: tag})
	}
	if !s.transmit(m) && status >= 300 {
		// A refusal matters more than what it would have relayed.
		s.transmit(&wire.Message{Envelope: m.Envelope})
	}
}

// Refuse answers a request with an MCPTT warning, or with none if code is 0.
func (s *Step) Refuse(request wire.Envelope, status int, code sipmsg.WarningCode) {
	s.Respond(request, status, s.Warn(code))
}

// Warn returns content that holds only an MCPTT warning, or nothing if code is 0.
func (s *Step) Warn(code sipmsg.WarningCode) wire.Content {
	if code == 0 {
		return wire.Content{}
	}
	return with(sipmsg.WarningField, s.Warning(code, ""))
}

// Warning writes the value of a Warning header. Empty text is the code's own.
func (s *Step) Warning(code sipmsg.WarningCode, text string) string {
	return sipmsg.Warning{Code: code, Agent: s.Config.Host, Text: text}.String()
}

// Explain returns content whose Warning gives a cause in plain words.
func (s *Step) Explain(cause string) wire.Content {
	const longest = 200
	// The prefix keeps a cause that starts with digits from reading as a code.
	return with(sipmsg.WarningField, s.Warning(0, "cause: "+strings.ToValidUTF8(cause[:min(len(cause), longest)], "?")))
}

func with(name, value string) wire.Content {
	return wire.Content{Header: sipmsg.Header{{Name: name, Value: value}}}
}

func number(n uint32) string { return strconv.FormatUint(uint64(n), 10) }

// Recipient addresses a request outside a dialog.
type Recipient struct {
	// Target is the Request-URI and To.
	Target sipmsg.URI
	// From is the identity of ours that sends.
	From sipmsg.URI
}

func (s *Step) newDialog(to Recipient, radio bool) store.Dialog {
	return store.Dialog{
		CallID: s.NewID() + "@" + s.Config.Host, LocalTag: s.NewID(),
		LocalURI: cmp.Or(to.From, sipmsg.URI("sip:"+s.Config.Host)), RemoteURI: to.Target,
		Target: to.Target, Path: s.pathTo(to.Target, radio),
	}
}

// Send sends a request outside a dialog, such as a MESSAGE or PUBLISH. The
// owner gets its [Outcome]. With a zero owner nothing is kept or reported.
func (s *Step) Send(owner store.Owner, method sip.RequestMethod, to Recipient, content wire.Content) {
	d := s.newDialog(to, false)
	s.sendTracked(store.Request{Owner: owner, Method: method}, &d, content)
}

// SendOrdered is Send for a request that must not arrive after the one that its
// outcome may cause. A restart, which fails any other at once, leaves it to time out.
func (s *Step) SendOrdered(owner store.Owner, method sip.RequestMethod, to Recipient, content wire.Content) {
	d := s.newDialog(to, false)
	s.sendTracked(store.Request{Owner: owner, Method: method, Ordered: true}, &d, content)
}

// SendInDialog is Send inside a leg's dialog, for an INFO or MESSAGE. If the
// leg is not confirmed the Outcome is 481.
func (s *Step) SendInDialog(owner store.Owner, id store.LegID, method sip.RequestMethod, content wire.Content) {
	if leg := s.liveLeg(id); leg != nil && leg.Phase == store.Confirmed {
		s.sendTracked(store.Request{Owner: owner, Method: method}, &leg.Dialog, content)
	} else if owner.Role != "" {
		s.Tell(owner.Role, Outcome{Owner: owner, Message: failure(sip.StatusCallTransactionDoesNotExists)})
	}
}

func (s *Step) sendTracked(request store.Request, d *store.Dialog, content wire.Content) {
	m := s.nextRequest(d, request.Method, content)
	if request.Owner.Role != "" {
		request.Until = s.Instant.Add(TransactionTimeout)
		s.Requests.Put(m.Branch(), request)
	}
	s.transmitRequest(m)
}

func (s *Step) requestAnswered(branch string, response *wire.Message) {
	request, ok := s.Requests.Get(branch)
	if !ok || response.Status < 200 {
		return
	}
	s.Requests.Delete(branch)
	s.Tell(request.Owner.Role, Outcome{Owner: request.Owner, Message: response})
}
