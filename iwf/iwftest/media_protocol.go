package iwftest

import "github.com/mcptt-iwf/mcptt/iwf"

// do carries out a command, checking it against the protocol of iwf.Media.
func (m *Media) do(command iwf.MediaCommand) {
	m.server.world.t.Helper()
	m.commands = append(m.commands, command)
	switch c := command.(type) {
	case iwf.ReservePorts:
		m.demand(!m.reserved[c.Leg], c, "the leg has ports already")
		m.reserved[c.Leg], m.known[c.Leg] = true, true
		m.operate(c)
	case iwf.RestorePorts:
		m.demand(!m.reserved[c.Leg], c, "the leg has ports already")
		m.reserved[c.Leg], m.known[c.Leg] = true, true
	case iwf.ReleasePorts:
		m.demand(m.reserved[c.Leg] || m.forgot(c.Leg), c, "the leg has no ports")
		delete(m.reserved, c.Leg)
		m.disconnect(c.Leg)
	case iwf.OpenCall:
		m.openCall(c)
	case iwf.CloseCall:
		m.demand(m.calls[c.Call] != nil || m.forgot(c.Call), c, "the call is not open")
		m.closeCall(c.Call)
	case iwf.Connect:
		m.connect(c)
	case iwf.Disconnect:
		m.demand(m.connected[c.Leg] == c.Call || m.forgot(c.Leg), c, "the leg is not connected to that call")
		m.disconnect(c.Leg)
	case iwf.SwitchMode:
		m.demand(m.calls[c.Call] != nil || m.forgot(c.Call), c, "the call is not open")
		m.operate(c)
	case iwf.RequestFloor:
		m.demand(m.connected[c.Leg] == c.Call, c, "the leg is not connected to that call")
	case iwf.AnnounceCall:
		m.demand(m.hasPorts(c.Leg), c, "the leg has no ports")
	case iwf.AbandonCall:
		m.demand(m.hasPorts(c.Leg) || m.forgot(c.Leg), c, "the leg has no ports")
	}
}

// forgot reports whether a call or leg may have died with an earlier media
// plane. The server is free to give those back.
func (m *Media) forgot(id any) bool { return m.server.life > 0 && !m.known[id] }

func (m *Media) hasPorts(leg iwf.LegID) bool {
	return m.reserved[leg] || m.server.FixedPorts != iwf.Ports{}
}

func (m *Media) demand(ok bool, command iwf.MediaCommand, otherwise string) {
	if !ok {
		m.server.world.t.Helper()
		m.server.world.Fatalf("%s broke the media protocol: %s, at\n  %s", m.server.name, otherwise, spell(command))
	}
}

func (m *Media) open(id iwf.CallID, doing string) *mediaCall {
	m.server.world.t.Helper()
	if m.calls[id] == nil {
		m.server.world.Fatalf("%s: call %q is not open in %s", doing, id, m.server.side("media"))
	}
	return m.calls[id]
}

func (m *Media) openCall(c iwf.OpenCall) {
	if call := m.calls[c.Call]; call != nil {
		c.Mode = call.Mode
		call.OpenCall = c
		return
	}
	m.demand(c.Call != "" && c.Mode != "", c, "a new call needs a name and a mode")
	m.known[c.Call] = true
	m.calls[c.Call] = &mediaCall{MediaCall: MediaCall{OpenCall: c}, order: len(m.commands), legs: map[iwf.LegID]mediaLeg{}}
}

func (m *Media) closeCall(id iwf.CallID) {
	if call := m.calls[id]; call != nil {
		for leg := range call.legs {
			delete(m.connected, leg)
		}
		delete(m.calls, id)
	}
}

func (m *Media) connect(c iwf.Connect) {
	m.server.world.t.Helper()
	call, elsewhere := m.calls[c.Call], m.connected[c.Leg]
	m.demand(call != nil, c, "the call is not open")
	m.demand(elsewhere == "" || elsewhere == c.Call, c, "the leg is in another call")
	m.demand(m.hasPorts(c.Leg) || c.Local == iwf.Ports{}, c, "the leg has no ports")
	leg, known := call.legs[c.Leg]
	if leg.Connect = c; !known {
		leg.order = len(m.commands)
	}
	call.legs[c.Leg], m.connected[c.Leg], m.known[c.Leg] = leg, c.Call, true
}

func (m *Media) disconnect(leg iwf.LegID) {
	if call := m.calls[m.connected[leg]]; call != nil {
		delete(call.legs, leg)
	}
	delete(m.connected, leg)
}

func (m *Media) operate(operation iwf.MediaCommand) {
	m.server.world.t.Helper()
	if m.holding && m.failure == "" {
		m.held = append(m.held, operation)
		return
	}
	m.answer(operation, m.failure)
	m.failure = ""
}

// answer finishes an operation, even if its leg or call has gone meanwhile.
func (m *Media) answer(operation iwf.MediaCommand, failure string) {
	m.server.world.t.Helper()
	switch op := operation.(type) {
	case iwf.ReservePorts:
		answer := iwf.PortsReserved{Leg: op.Leg, Failure: failure}
		if failure == "" {
			answer.Ports = portsAt(m.server.address, m.ports)
			m.ports++
		}
		m.report(answer)
	case iwf.SwitchMode:
		answer := iwf.ModeSwitched{Operation: op.Operation, Call: op.Call, Failure: failure}
		if call := m.calls[op.Call]; call != nil && failure == "" {
			m.switchMode(call, op)
			if op.Switch == iwf.BeginNonControlling {
				answer.Talkers = call.view().Talkers
			}
		}
		m.report(answer)
	}
}

func (m *Media) switchMode(call *mediaCall, op iwf.SwitchMode) {
	m.server.world.t.Helper()
	m.demand(call.Mode == iwf.FloorServer || call.Mode == iwf.NonControlling, op, "the call is not hosted here")
	switch op.Switch {
	case iwf.BeginNonControlling:
		m.demand(call.Mode == iwf.FloorServer, op, "the call is non-controlling already")
		call.Switching = true
	case iwf.FinishNonControlling:
		m.demand(call.Switching, op, "the switch has not begun")
		call.Mode, call.Switching = iwf.NonControlling, false
	case iwf.ResumeControlling:
		call.Mode, call.Switching = iwf.FloorServer, false
	}
}
