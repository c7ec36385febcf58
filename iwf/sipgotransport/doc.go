// Package sipgotransport is an [iwf.Transport] for TCP, UDP and TLS.
//
// [Listen] opens the sockets, so the address is known before anything runs.
// Give the [Transport] to package host, or call [Transport.Run] yourself.
//
// # Where a message goes
//
//   - A request outside a dialog goes to [Options.NextHop], a CANCEL where its
//     INVITE went, and a request in a dialog to its first Route if that is a
//     loose router, or else to its Request-URI.
//   - A protocol that the hop or URI names is used whatever the size of the
//     message. A sips URI goes over TLS or not at all.
//   - With no protocol named, a request in a dialog uses a connection that is
//     open to that address and port, whichever end opened it. Otherwise the
//     protocol is UDP, but a request over 1300 bytes tries TCP first.
//   - If a connection breaks, its requests that have had no response go once
//     more, in their order.
//   - A response goes back on its request's connection. If that is gone, or no
//     transaction is known, it follows its top Via.
//
// Names are resolved by their address records. SRV and NAPTR records and the
// maddr parameter are not used.
//
// # Bad input
//
// A request that cannot be parsed gets 400, and one over the size limit 513,
// with the cause in a Warning header. One whose Via, Call-ID or CSeq the
// procedures could not repeat gets 400 or 413 in the same way. The connection
// stays open if the start of the next message can still be found. See [Limits]
// for the rest.
//
// # What comes from sipgo
//
// Messages and their parser are sipgo's. The sockets and the transactions of
// RFC 3261 and RFC 6026 are written here. In sipgo v1.7.4 the transaction layer
// loses arrival order and answers a CANCEL and its INVITE by itself. Its
// transactions take their timers from process globals, write to the network on
// the caller's goroutine, and keep the whole request for 32 seconds. Its UDP
// transport refuses a message the size of an MCPTT INVITE unless a global is
// changed.
package sipgotransport
