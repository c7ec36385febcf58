package sipgotransport

import (
	"fmt"
	"net"
	"net/netip"
)

// sockets are what a Transport listens on. tls may be nil.
type sockets struct {
	udp                 *net.UDPConn
	tcp, tls            net.Listener
	address, tlsAddress netip.AddrPort
}

func (s *sockets) listen(address, tlsAddress string) error {
	want, err := net.ResolveTCPAddr("tcp", address)
	if err == nil {
		err = s.listenPair(want)
		// The port that the kernel picks for TCP may be taken for UDP.
		for try := 0; err != nil && want.Port == 0 && try < 20; try++ {
			err = s.listenPair(want)
		}
	}
	if err != nil {
		return fmt.Errorf("field Address: %w", err)
	}
	// A large call's answers come at once. The kernel may grant less.
	_ = s.udp.SetReadBuffer(4 << 20)
	if tlsAddress == "" {
		return nil
	}
	if s.tls, err = net.Listen("tcp", tlsAddress); err != nil {
		s.closeListeners()
		_ = s.udp.Close()
		return fmt.Errorf("field TLSAddress: %w", err)
	}
	s.tlsAddress = addrPort(s.tls.Addr())
	return nil
}

func (s *sockets) listenPair(want *net.TCPAddr) error {
	tcp, err := net.ListenTCP("tcp", want)
	if err != nil {
		return err
	}
	s.tcp, s.address = tcp, addrPort(tcp.Addr())
	s.udp, err = net.ListenUDP("udp", &net.UDPAddr{IP: want.IP, Zone: want.Zone, Port: int(s.address.Port())})
	if err != nil {
		_ = tcp.Close()
	}
	return err
}

// dialer connects from the address that we listen on, which is the one that
// peers know and trust.
func (s *sockets) dialer() *net.Dialer {
	if s.address.Addr().IsUnspecified() {
		return &net.Dialer{}
	}
	return &net.Dialer{LocalAddr: net.TCPAddrFromAddrPort(netip.AddrPortFrom(s.address.Addr(), 0))}
}

func (s *sockets) closeListeners() {
	_ = s.tcp.Close()
	if s.tls != nil {
		_ = s.tls.Close()
	}
}
