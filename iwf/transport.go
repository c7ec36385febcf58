package iwf

import (
	"context"

	"github.com/emiago/sipgo/sip"
)

// Transport carries SIP and owns its transactions (RFC 3261 sections 17 and
// 18). Package iwf/sipgotransport has one.
//
// It retransmits requests and failure responses, absorbs duplicates, sends 100
// Trying, and sends and absorbs the ACK of a failure. All the rest belongs to
// the procedures: they answer CANCEL and its INVITE, repeat a 2xx or reliable
// 1xx, and acknowledge every 2xx, so each of those must pass through.
type Transport interface {
	// Run delivers each [Received] and [SendFailed] event, in the order of
	// arrival, until ctx ends. deliver does not block, and may be called from
	// any goroutine.
	Run(ctx context.Context, deliver func(Event, Peer)) error
	// Send queues a message and never blocks. A response goes to the server
	// transaction that its Via names. A request outside a dialog goes to the
	// next hop, a CANCEL where its INVITE went, and a request in a dialog by
	// its Route or Request-URI. Send may be called before Run, from any
	// goroutine, and from within deliver.
	Send(sip.Message)
}
