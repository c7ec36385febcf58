package sipmsg

// Codec is one RTP payload format.
type Codec struct {
	Payload uint8  `json:"payload,omitzero"`
	Name    string `json:"name,omitzero"`
	// Rate is the RTP clock rate in hertz.
	Rate uint32 `json:"rate,omitzero"`
	// Channels is 0 when not given, which means one.
	Channels uint8 `json:"channels,omitzero"`
	// Format is the value of a=fmtp after the payload type.
	Format string `json:"format,omitzero"`
}

const maxPayload = 127

// staticCodecs are the audio payload types that need no rtpmap (RFC 3551).
var staticCodecs = [...]string{
	0: "PCMU/8000", 3: "GSM/8000", 4: "G723/8000", 5: "DVI4/8000", 6: "DVI4/16000",
	7: "LPC/8000", 8: "PCMA/8000", 9: "G722/8000", 10: "L16/44100/2", 11: "L16/44100",
	12: "QCELP/8000", 13: "CN/8000", 14: "MPA/90000", 15: "G728/8000",
	16: "DVI4/11025", 17: "DVI4/22050", 18: "G729/8000",
}

// ParseCodec reads "name/rate" or "name/rate/channels", as in a=rtpmap. The
// payload type is left for the caller to choose.
func ParseCodec(s string) (Codec, error) {
	name, rest, _ := cut(s, '/')
	rate, channels, hasChannels := cut(rest, '/')
	c := Codec{Name: name}
	c.Rate, _ = number[uint32](rate)
	c.Channels, _ = number[uint8](channels)
	if !tokenChars.spells(name) || c.Rate == 0 || hasChannels && c.Channels == 0 {
		return Codec{}, malformed("codec %.64q is not name/rate", s)
	}
	return c, nil
}

// Same reports whether both have the same name, in any case, rate and number of
// channels. Payload and Format are not compared.
func (c Codec) Same(other Codec) bool {
	return sameFold(c.Name, other.Name) && c.Rate == other.Rate && max(c.Channels, 1) == max(other.Channels, 1)
}
