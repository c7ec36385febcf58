package sipgotransport

import (
	"cmp"
	"errors"
	"net"
	"net/netip"
	"strconv"
	"strings"

	"github.com/mcptt-iwf/mcptt/iwf"
)

// maxDatagram is the largest request that goes over UDP when there is a choice
// (RFC 3261 18.1.1).
const maxDatagram = 1300

var (
	errNoRoute   = errors.New("the Route or Request-URI is not a SIP address")
	errNoNextHop = errors.New("no next hop is configured")
	errProtocol  = errors.New("the transport is not tcp, udp or tls")
	errInsecure  = errors.New("a sips request cannot use a next hop without TLS")
)

// target is where a message is sent.
type target struct {
	protocol iwf.Protocol
	// name, if set, has to be resolved. address then holds only the port.
	name    string
	address netip.AddrPort
}

func newTarget(p iwf.Protocol, host string, port uint16) target {
	if p == iwf.TLS {
		port = cmp.Or(port, 5061)
	}
	ip, err := netip.ParseAddr(host)
	to := target{protocol: p, address: netip.AddrPortFrom(ip.Unmap(), cmp.Or(port, 5060))}
	if err != nil {
		to.name = strings.Clone(strings.ToLower(host))
	}
	return to
}

func (to target) over(p iwf.Protocol) target {
	to.protocol = p
	return to
}

func (to target) host() string {
	if to.name != "" {
		return to.name
	}
	return to.address.Addr().String()
}

func (to target) hostPort() string {
	return net.JoinHostPort(to.host(), strconv.Itoa(int(to.address.Port())))
}

func (to target) String() string { return string(to.protocol) + ":" + to.hostPort() }

// protocolNamed returns "" for a protocol that we do not speak.
func protocolNamed(name string) iwf.Protocol {
	for _, p := range [...]iwf.Protocol{iwf.TCP, iwf.UDP, iwf.TLS} {
		if strings.EqualFold(name, string(p)) {
			return p
		}
	}
	return ""
}

// route is a target and how firm the choice of its protocol is.
type route struct {
	target
	// orUDP says that TCP was our choice, so that UDP will do if it fails.
	orUDP bool
}

// route chooses where a request goes (RFC 3261 8.1.2 and 18.1.1).
func (t *Transport) route(h *head) (route, error) {
	inDialog := h.hasToTag()
	to, err := t.firstHop(h, inDialog)
	if err != nil || to.protocol != "" {
		return route{target: to}, err
	}
	switch {
	case inDialog && t.links[to.over(iwf.TLS)] != nil:
		return route{target: to.over(iwf.TLS)}, nil
	case inDialog && t.links[to.over(iwf.TCP)] != nil, len(h.text) > maxDatagram:
		return route{target: to.over(iwf.TCP), orUDP: true}, nil
	}
	return route{target: to.over(iwf.UDP)}, nil
}

// firstHop leaves the protocol empty if nothing names one.
func (t *Transport) firstHop(h *head, inDialog bool) (target, error) {
	scheme, _, _ := strings.Cut(h.uri, ":")
	secure := strings.EqualFold(scheme, "sips")
	if hop := t.nextHop; !inDialog && hop != (target{}) {
		if !secure {
			return hop, nil
		}
		if hop.protocol != "" && hop.protocol != iwf.TLS {
			return target{}, errInsecure
		}
		return hop.over(iwf.TLS), nil
	}
	uri := h.uri
	// For a strict router, the procedures have put it in the Request-URI and
	// the rest in Route (RFC 3261 12.2.1.1), where a loose router may come next.
	if first, _ := splitAddress(h.route); first != "" && !h.strict && (!inDialog || isLooseRouter(first)) {
		uri = first
	}
	to, bareName, err := uriTarget(uri, secure)
	if err == nil && bareName && !inDialog {
		// A domain's servers are in its SRV records, which we do not read.
		return target{}, errNoNextHop
	}
	return to, err
}

func isLooseRouter(uri string) bool {
	_, params := splitURI(uri)
	_, loose := param(params, "lr")
	return loose
}

func splitURI(uri string) (hostPort, params string) {
	_, rest, _ := strings.Cut(uri, ":")
	rest, _, _ = strings.Cut(rest[strings.IndexByte(rest, '@')+1:], "?")
	hostPort, params, _ = strings.Cut(rest, ";")
	return hostPort, params
}

// uriTarget also reports whether the URI has a name with no port.
func uriTarget(uri string, secure bool) (to target, bareName bool, err error) {
	scheme, _, _ := strings.Cut(uri, ":")
	hostPort, params := splitURI(uri)
	host, port := splitHostPort(hostPort)
	name, named := param(params, "transport")
	p := protocolNamed(name)
	switch scheme = strings.ToLower(scheme); {
	case host == "", scheme != "sip" && scheme != "sips":
		return target{}, false, errNoRoute
	case named && p == "":
		return target{}, false, errProtocol
	case secure, scheme == "sips":
		p = iwf.TLS
	}
	to = newTarget(p, host, port)
	return to, to.name != "" && port == 0, nil
}
