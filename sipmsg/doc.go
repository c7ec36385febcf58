// Package sipmsg reads and writes the SIP that MCPTT uses: header fields,
// feature tags, warnings, URIs, multipart bodies and SDP.
//
// [Read] validates a sipgo message once and returns a [Message], a plain value
// that holds no sipgo pointer. [Message.Build] goes the other way, and is the
// one place where outgoing text is checked, so that no value can become a new
// header line. [ParseSDP] and [SDP.Marshal] do the same for a session
// description. Parse with [NewParser] where you can: sipgo's default parser is
// accepted too, but loses or refuses some legal input.
//
// Reading is tolerant of spelling and writing has one conservative form.
// Tolerance never supplies a missing identity or feature tag.
//
// Every function is pure and leaves its arguments unchanged. Every value type
// survives encoding/json. Every error wraps [ErrMalformed] or [ErrTooLarge].
//
// # Limits
//
// Beside [MaxMessageSize], [MaxFields] and [MaxParts], a header field has at
// most 32 KiB, a value or URI at most 64 parameters, and multipart bodies nest
// at most 4 deep. A session description has at most 64 KiB and 32 media
// sections.
package sipmsg
