package main

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"os"
	"strings"
	"time"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/iwftest/ladder"
	"github.com/mcptt-iwf/mcptt/iwf/sipgotransport"
)

// network is the SIP transport, and the IP address at which peers reach it.
type network struct {
	*sipgotransport.Transport
	public netip.Addr
}

// openNetwork opens the SIP sockets, and tells config what our Via and Contact say.
func openNetwork(f flags, config *iwf.Config, log *slog.Logger, opened *closers) (n network, err error) {
	settings := sipgotransport.Options{Address: onLoopback(f.listen), TLSAddress: onLoopback(f.tlsListen), Trusted: config.Trust.Includes, Logger: log}
	if settings.NextHop, err = sipgotransport.ParseHop(f.nextHop); err != nil {
		return n, fmt.Errorf("-next-hop: %w", err)
	}
	if settings.TLS, err = loadTLS(f); err != nil {
		return n, err
	}
	if f.pcap != "" {
		file, err := opened.create(f.pcap)
		if err == nil {
			settings.Tap, err = pcapTap(file, log)
		}
		if err != nil {
			return n, fmt.Errorf("-pcap: %w", err)
		}
	}
	if n.Transport, err = sipgotransport.Listen(settings); err != nil {
		return n, err
	}
	opened.add(n.Transport)

	contact := n.Addr()
	if f.tlsListen != "" {
		contact, config.Protocol = n.TLSAddr(), iwf.TLS
	} else if settings.NextHop.Protocol == iwf.UDP {
		config.Protocol = iwf.UDP
	}
	n.public, err = publicAddress(f.advertise, contact.Addr(), settings.NextHop)
	config.Address = netip.AddrPortFrom(n.public, contact.Port()).String()
	return n, err
}

// onLoopback completes an address such as ":0". Other interfaces must be asked for.
func onLoopback(address string) string {
	if strings.HasPrefix(address, ":") {
		return "127.0.0.1" + address
	}
	return address
}

// serveHTTP starts a server, and returns its address.
func serveHTTP(address string, handler http.Handler, log *slog.Logger, opened *closers) (string, error) {
	listener, err := net.Listen("tcp", onLoopback(address))
	if err != nil {
		return "", err
	}
	server := &http.Server{Handler: handler, ReadTimeout: 10 * time.Second, WriteTimeout: 10 * time.Second}
	opened.add(server)
	go func() {
		if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			log.Error("metrics have stopped", "error", err)
		}
	}()
	return listener.Addr().String(), nil
}

// publicAddress is the one given, or the one bound, or the one that faces the next hop.
func publicAddress(given string, bound netip.Addr, hop sipgotransport.Hop) (netip.Addr, error) {
	switch {
	case given != "":
		ip, err := netip.ParseAddr(given)
		if err != nil || ip.IsUnspecified() {
			return ip, fmt.Errorf("-advertise: %q is not the IP address of a host", given)
		}
		return ip, nil
	case !bound.IsUnspecified():
		return bound, nil
	case hop.Address == "":
		return bound, errors.New("listening on every interface needs -advertise or -next-hop, to choose the address that peers are given")
	}
	probe, err := net.Dial("udp", hop.Address) // This only picks a route: nothing is sent.
	if err != nil {
		return bound, fmt.Errorf("no route to -next-hop, so give -advertise: %w", err)
	}
	defer probe.Close()
	return probe.LocalAddr().(*net.UDPAddr).AddrPort().Addr().Unmap(), nil
}

func loadTLS(f flags) (*tls.Config, error) {
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if f.tlsListen != "" || f.tlsCert != "" || f.tlsKey != "" {
		own, err := tls.LoadX509KeyPair(f.tlsCert, f.tlsKey)
		if err != nil {
			return nil, fmt.Errorf("-tls-cert and -tls-key: %w", err)
		}
		config.Certificates = []tls.Certificate{own}
	}
	if f.tlsCA != "" {
		pem, err := os.ReadFile(f.tlsCA)
		if err != nil {
			return nil, fmt.Errorf("-tls-ca: %w", err)
		}
		pool := x509.NewCertPool()
		if !pool.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("-tls-ca: %s holds no certificate", f.tlsCA)
		}
		config.RootCAs, config.ClientCAs, config.ClientAuth = pool, pool, tls.RequireAndVerifyClientCert
	}
	return config, nil
}

// pcapTap writes each message to a capture. If the file fails, the calls go on.
func pcapTap(file io.Writer, log *slog.Logger) (func(sipgotransport.Packet), error) {
	pcap, err := ladder.NewPcapWriter(file)
	broken := false
	return func(p sipgotransport.Packet) {
		if broken {
			return
		}
		packet := ladder.Packet{Time: time.Now(), Source: p.Source, Destination: p.Destination, Protocol: p.Protocol, Data: p.Data}
		if err := pcap.Write(packet); err != nil {
			broken = !errors.Is(err, ladder.ErrPacket)
			log.Error("a message is missing from -pcap", "error", err, "capture_ended", broken)
		}
	}, err
}
