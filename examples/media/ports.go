package media

import (
	"errors"
	"net"
	"net/netip"

	"github.com/mcptt-iwf/mcptt/iwf"
)

// sockets are a leg's two ports.
type sockets struct {
	leg           iwf.LegID
	ports         iwf.Ports
	speech, floor *net.UDPConn
	// caughtUp says that the speech reader has reached a marker.
	caughtUp chan struct{}
	closed   chan struct{}
	// early holds floor packets that came before they had anywhere to go.
	early []arrival
}

func (p *Plane) reservePorts(id iwf.LegID) {
	if p.sockets[id] == nil {
		anyPort := netip.AddrPortFrom(p.config.Address, 0)
		if err := p.bind(id, iwf.Ports{Speech: anyPort, Floor: anyPort}); err != nil {
			p.report(iwf.PortsReserved{Leg: id, Failure: err.Error()})
			return
		}
	}
	p.report(iwf.PortsReserved{Leg: id, Ports: p.sockets[id].ports})
}

func (p *Plane) restorePorts(id iwf.LegID, ports iwf.Ports) {
	ports = iwf.Ports{Speech: unmap(ports.Speech), Floor: unmap(ports.Floor)}
	if s := p.sockets[id]; s != nil && s.ports.Speech == ports.Speech {
		return
	}
	p.releasePorts(id)
	if !ports.Floor.IsValid() { // A call without floor control advertised none.
		ports.Floor = netip.AddrPortFrom(p.config.Address, 0)
	}
	ours := ports.Speech.Addr() == p.config.Address && ports.Floor.Addr() == p.config.Address
	if !ours || p.bind(id, ports) != nil {
		p.report(iwf.LegLost{Leg: id})
	}
}

func (p *Plane) releasePorts(id iwf.LegID) {
	if s := p.sockets[id]; s != nil {
		s.speech.Close()
		s.floor.Close()
		close(s.closed)
		p.strangers.Add(uint64(len(s.early)))
		delete(p.sockets, id)
		p.portCount.Add(-2)
	}
}

// bind opens both of a leg's ports, or neither.
func (p *Plane) bind(id iwf.LegID, want iwf.Ports) error {
	if p.config.MaxLegs > 0 && len(p.sockets) >= p.config.MaxLegs {
		return errors.New("all ports are in use")
	}
	speech, err := listenForSpeech(want.Speech)
	if err != nil {
		return err
	}
	floor, err := listen(want.Floor)
	if err != nil {
		speech.Close()
		return err
	}
	s := &sockets{
		leg: id, ports: iwf.Ports{Speech: address(speech), Floor: address(floor)},
		speech: speech, floor: floor, caughtUp: make(chan struct{}, 1), closed: make(chan struct{}),
	}
	p.sockets[id] = s
	p.portCount.Add(2)
	p.readers.Go(func() { p.readSpeech(s) })
	p.readers.Go(func() { p.readFloor(s) })
	return nil
}

// listenForSpeech tries for an even port, since a peer may round an odd one
// down (RFC 3550 section 11).
func listenForSpeech(at netip.AddrPort) (*net.UDPConn, error) {
	for tries := 32; ; tries-- {
		conn, err := listen(at)
		if err != nil || at.Port() != 0 || address(conn).Port()%2 == 0 || tries == 0 {
			return conn, err
		}
		conn.Close()
	}
}

func listen(at netip.AddrPort) (*net.UDPConn, error) {
	return net.ListenUDP("udp", net.UDPAddrFromAddrPort(at))
}

func address(conn *net.UDPConn) netip.AddrPort {
	return unmap(conn.LocalAddr().(*net.UDPAddr).AddrPort())
}

func unmap(a netip.AddrPort) netip.AddrPort { return netip.AddrPortFrom(a.Addr().Unmap(), a.Port()) }
