// Package wire is the procedures' typed view of a SIP message, and its
// conversion from and to sipgo's.
package wire

import (
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// Content is what a procedure decides about a message: all but the fields that
// address it. It is a value. Its slices are shared, so replace them and never
// write into them.
type Content struct {
	Header sipmsg.Header `json:"header,omitzero"`
	// Info and Media are left out of the message when they are zero.
	Info  mcpttinfo.Info `json:"info,omitzero"`
	Media sipmsg.SDP     `json:"media,omitzero"`
	// Parts are the other bodies.
	Parts []sipmsg.Part `json:"parts,omitzero"`
}

// HasInfo reports whether there is an mcptt-info body with anything in it.
func (c *Content) HasInfo() bool { return c.Info != mcpttinfo.Info{} }

// HasMedia reports whether there is a session description, usable or not.
func (c *Content) HasMedia() bool { return len(c.Media.Speech.Codecs) > 0 || len(c.Media.Layout) > 0 }

// Add appends a header field.
func (c *Content) Add(name, value string) { c.Header = c.Header.With(name, value) }

// Set replaces every field of that name.
func (c *Content) Set(name, value string) { c.Header = c.Header.Without(name).With(name, value) }

// Copy appends the named fields of another header.
func (c *Content) Copy(from sipmsg.Header, names ...string) {
	c.Header = append(c.Header[:len(c.Header):len(c.Header)], from.Only(names...)...)
}

// Part finds the first of the other bodies that has the media type.
func (c *Content) Part(mediaType string) (sipmsg.Part, bool) {
	return sipmsg.Message{Parts: c.Parts}.Part(mediaType)
}

// Attach appends bodies.
func (c *Content) Attach(parts ...sipmsg.Part) {
	c.Parts = append(c.Parts[:len(c.Parts):len(c.Parts)], parts...)
}
