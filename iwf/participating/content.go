package participating

import (
	"slices"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// Nothing crosses between a client and a focus but through the functions here.
// They pass bodies on, and only the header fields that the caller names.

// toClient returns a focus's bodies as a client gets them (6.3.2.2.9).
func toClient(from *wire.Content, fields ...string) wire.Content {
	content := wire.Content{Header: from.Header.Only(fields...), Info: from.Info, Parts: from.Parts}
	content.Info.MulticastKeys = ""
	return content
}

// toFocus returns a client's bodies without its credential, and without what
// only a server may say.
func toFocus(from *wire.Content, fields ...string) wire.Content {
	content := toClient(from, fields...)
	content.Info = content.Info.WithoutAccessToken()
	content.Info.CallingUser = ""
	content.Parts = withoutParts(content.Parts, mcpttinfo.FloorRequestType, mcpttinfo.RegroupType, mcpttinfo.CommandType)
	return content
}

// requestToFocus is toFocus for a request, which names its user.
func requestToFocus(user iwf.UserID, from *wire.Content, fields ...string) wire.Content {
	content := toFocus(from, fields...)
	content.Info.CallingUser = user
	return content
}

// replyToFocus is toFocus for a response, which cannot answer for another user.
func replyToFocus(user iwf.UserID, from *wire.Content, fields ...string) wire.Content {
	content := toFocus(from, fields...)
	if content.Info.CalledParty != "" {
		content.Info.CalledParty = mcpttinfo.Target(user)
	}
	return content
}

func withoutParts(parts []sipmsg.Part, types ...string) []sipmsg.Part {
	unwanted := func(p sipmsg.Part) bool { return slices.Contains(types, p.Type) }
	if !slices.ContainsFunc(parts, unwanted) {
		return parts
	}
	return slices.DeleteFunc(slices.Clone(parts), unwanted)
}

// assertedFor returns, for keeping, the identity by which a request was found
// to be a user's. A core may assert both a SIP and a tel URI.
func assertedFor(user *iwf.User, header sipmsg.Header) sipmsg.URI {
	asserted := header.AssertedIdentity()
	if asserted.SIP == "" || asserted.Tel != "" && asserted.Tel.Equal(user.PublicID) {
		return keep(asserted.Tel)
	}
	return keep(asserted.SIP)
}

// asserts reports whether a request asserts the identity.
func asserts(header sipmsg.Header, public sipmsg.URI) bool {
	asserted := header.AssertedIdentity()
	return public != "" && (asserted.SIP.Equal(public) || asserted.Tel.Equal(public))
}

// keep copies text, so that a record holds on to no message.
func keep[T ~string](text T) T { return T([]byte(text)) }

func assert(content *wire.Content, identity sipmsg.URI) {
	content.Set(sipmsg.PAssertedIdentity, core.Bracket(identity))
}
