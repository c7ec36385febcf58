package mcpttinfo

// FloorRequest tells a controlling function who is talking in a call that is
// being merged into its own (TS 24.379 F.5). The values are those of the
// talker's floor request (TS 24.380).
type FloorRequest struct {
	Dual      bool      `json:"dual,omitempty"` // <floor-type> is "dual", not "general"
	SSRC      uint32    `json:"ssrc"`
	Priority  uint8     `json:"priority"`
	User      UserID    `json:"user"`
	Track     TrackInfo `json:"track"`
	Indicator uint16    `json:"indicator"` // the bits of the Floor Indicator field
}

// TrackInfo lets floor control messages find their way back to a participant
// behind a non-controlling function.
type TrackInfo struct {
	Queueing        bool     `json:"queueing,omitempty"` // the participant's requests can be queued
	ParticipantType string   `json:"participantType,omitempty"`
	References      []uint32 `json:"references"` // the schema demands at least one
}

const floorReference = "floor-participant-reference"

var floorTypeForm = oneOf("general", "dual")

// ParseFloorRequest reads a floor request body. Every element is mandatory but
// the participant type.
func ParseFloorRequest(data []byte) (FloorRequest, error) {
	return parseBody(floorRequestBody, data, func(r *reader, root *element) FloorRequest {
		return FloorRequest{
			Dual:      r.mandatory(root, "floor-type", floorTypeForm) == "dual",
			SSRC:      number(r.mandatory(root, "ssrc", unsigned(32))),
			Priority:  uint8(number(r.mandatory(root, "floor-priority", unsigned(8)))),
			User:      UserID(r.mandatory(root, "user-id", plainURI)),
			Track:     readTrackInfo(r, r.one(root, "track-info")),
			Indicator: uint16(number(r.mandatory(root, "floor-indicator", unsigned(16)))),
		}
	})
}

func readTrackInfo(r *reader, e *element) TrackInfo {
	t := TrackInfo{
		Queueing:        r.mandatory(e, "queueing-capability", plainBoolean) == "true",
		ParticipantType: r.optional(e, "participant-type", plainText),
	}
	for reference := range e.All(floorRequestSpace, floorReference) {
		t.References = append(t.References, number(r.item(reference, unsigned(32))))
	}
	if len(t.References) == 0 {
		r.fail(unreadable(floorReference, missing))
	}
	return t
}

// Marshal returns the body in its schema's form. It needs a user and at least
// one reference.
func (f FloorRequest) Marshal() ([]byte, error) {
	floorType, queueing := "general", "0"
	if f.Dual {
		floorType = "dual"
	}
	if f.Track.Queueing {
		queueing = "1"
	}
	w := floorRequestBody.begin()
	w.raw(">")
	w.leaf("floor-type", floorType)
	w.leaf("ssrc", decimal(f.SSRC))
	w.leaf("floor-priority", decimal(uint32(f.Priority)))
	plainURI.write(&w, "user-id", string(f.User))
	w.open("track-info")
	w.leaf("queueing-capability", queueing)
	w.leaf("participant-type", f.Track.ParticipantType)
	if len(f.Track.References) == 0 {
		w.fail(unreadable(floorReference, missing))
	}
	for _, reference := range f.Track.References {
		w.leaf(floorReference, decimal(reference))
	}
	w.close("track-info")
	w.leaf("floor-indicator", decimal(uint32(f.Indicator)))
	return floorRequestBody.end(&w)
}
