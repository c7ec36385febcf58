package main

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"strings"

	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// meaning is what a message says. Nothing in it depends on how that was spelt.
type meaning struct {
	Method           string            `json:"method,omitzero"`
	Status           int               `json:"status,omitzero"`
	URI              sipmsg.URI        `json:"uri,omitzero"`
	InDialog         bool              `json:"in_dialog,omitzero"`
	Focus            *bool             `json:"isfocus,omitzero"`
	Contact          *tags             `json:"contact,omitzero"`
	AcceptContact    *tags             `json:"accept_contact,omitzero"`
	AssertedIdentity sipmsg.URI        `json:"asserted_identity,omitzero"`
	AssertedService  string            `json:"asserted_service,omitzero"`
	ReferredBy       sipmsg.URI        `json:"referred_by,omitzero"`
	ResourcePriority []sipmsg.Priority `json:"resource_priority,omitempty"`
	SessionExpires   uint32            `json:"session_expires,omitzero"`
	Refresher        sipmsg.Refresher  `json:"refresher,omitzero"`
	AnswerMode       string            `json:"answer_mode,omitzero"`
	PrivAnswerMode   string            `json:"priv_answer_mode,omitzero"`
	Event            string            `json:"event,omitzero"`
	Expires          *uint32           `json:"expires,omitzero"`
	Warnings         []warning         `json:"warnings,omitempty"`

	information
	Speech *speech `json:"speech,omitzero"`
	Floor  *floor  `json:"floor,omitzero"`
	otherBodies
}

type tags struct {
	MCPTT bool `json:"mcptt"`
	ICSI  bool `json:"icsi"`
}

type warning struct {
	Code sipmsg.WarningCode `json:"code,omitzero"`
	Text string             `json:"text"`
}

type speech struct {
	Codec       string           `json:"codec"`
	OtherCodecs []string         `json:"other_codecs,omitempty"`
	Address     netip.AddrPort   `json:"address"`
	Direction   sipmsg.Direction `json:"direction,omitzero"`
}

type floor struct {
	Address         netip.AddrPort `json:"address"`
	Queueing        bool           `json:"queueing"`
	Priority        uint8          `json:"priority,omitzero"`
	Granted         bool           `json:"granted,omitzero"`
	ImplicitRequest bool           `json:"implicit_request,omitzero"`
}

// meaningOf returns all that it could read, with an error too.
func meaningOf(m sipmsg.Message) (meaning, error) {
	h := m.Header
	token := func(name string) string {
		value, _ := h.Token(name)
		return strings.ToLower(value)
	}
	asserted := h.AssertedIdentity()
	s := meaning{
		Method: string(m.Method), Status: m.Status, URI: sipmsg.Canonical(m.URI), InDialog: m.IsRequest() && m.To.Tag() != "",
		AssertedIdentity: sipmsg.Canonical(cmp.Or(asserted.SIP, asserted.Tel)), AssertedService: token(sipmsg.PAssertedService),
		AnswerMode: token(sipmsg.AnswerMode), PrivAnswerMode: token(sipmsg.PrivAnswerMode), Event: token(sipmsg.Event),
	}
	if contact, found := h.Contact(); found {
		f := contact.Features()
		s.Focus, s.Contact = &f.Focus, &tags{f.MCPTT, f.ICSI}
	}
	if f := h.AcceptContact(); m.IsRequest() && (!s.InDialog || h.Has(sipmsg.AcceptContact)) {
		s.AcceptContact = &tags{f.MCPTT, f.ICSI}
	}
	if referrers, _ := h.Addresses(sipmsg.ReferredBy); len(referrers) > 0 {
		s.ReferredBy = sipmsg.Canonical(referrers[0].URI)
	}
	for _, w := range h.Warnings() {
		s.Warnings = append(s.Warnings, warning{w.Code, w.Text})
	}
	priorities, badPriority := h.ResourcePriority()
	timer, _, badTimer := h.SessionExpires()
	s.ResourcePriority, s.SessionExpires, s.Refresher = priorities, timer.Seconds, timer.Refresher
	seconds, present, badExpires := h.Uint32(sipmsg.Expires)
	if present && badExpires == nil {
		s.Expires = &seconds
	}
	faults := []error{badPriority, badTimer, badExpires}
	seen := map[string]bool{}
	for _, part := range m.Parts {
		// Which of two would count is a guess, and one could hide an emergency.
		if seen[part.Type] && (part.Type == mcpttinfo.InfoType || part.Type == sipmsg.SDPType) {
			faults = append(faults, fmt.Errorf("more than one %s body", part.Type))
			continue
		}
		seen[part.Type] = true
		faults = append(faults, s.addBody(part))
	}
	return s, errors.Join(faults...)
}

func (s *meaning) addSDP(body []byte) error {
	sdp, err := sipmsg.ParseSDP(body)
	for i, codec := range sdp.Speech.Codecs {
		if name := strings.ToUpper(codec.Name); i == 0 {
			s.Speech = &speech{Codec: name, Address: sdp.Speech.Address, Direction: sdp.Speech.Direction}
		} else {
			s.Speech.OtherCodecs = append(s.Speech.OtherCodecs, name)
		}
	}
	if f := sdp.Floor; f.Enabled {
		s.Floor = &floor{f.Address, f.Queueing, f.Priority, f.Granted, f.ImplicitRequest}
	}
	return err
}
