package packet

import "encoding/binary"

// field is one field's ID and its two directions. write returns nothing to
// leave the field out. read is given at least size octets.
type field struct {
	id    uint8
	size  int
	write func(Message) []byte
	read  func(*Message, []byte)
}

// layout is what one kind of message carries.
type layout struct {
	mayAskAck bool
	fields    []field
}

var layouts = map[Kind]layout{
	Request:       {false, []field{priority, user, track, indicator}},
	Granted:       {true, []field{duration, talkerSSRC, priority, track, indicator}},
	Taken:         {true, []field{talker, permission, sequence, track, indicator, talkerSSRC}},
	Deny:          {true, []field{cause, track, indicator}},
	Release:       {true, []field{user, track, indicator}},
	Idle:          {true, []field{sequence, track, indicator}},
	Revoke:        {false, []field{cause, track, indicator}},
	QueueRequest:  {false, []field{user, track}},
	QueuePosition: {true, []field{queueInfo, track, indicator}},
	Ack:           {false, []field{source, messageType, track}},
}

var (
	priority = field{0, 2,
		func(m Message) []byte { return unlessZero(m.Priority, []byte{m.Priority, 0}) },
		func(m *Message, v []byte) { m.Priority = v[0] }}
	duration = field{1, 2,
		func(m Message) []byte { return unlessZero(m.Seconds, number(m.Seconds)) },
		func(m *Message, v []byte) { m.Seconds = binary.BigEndian.Uint16(v) }}
	cause = field{2, 2,
		func(m Message) []byte { return number(m.Cause) },
		func(m *Message, v []byte) { m.Cause = Cause(binary.BigEndian.Uint16(v)) }}
	queueInfo = field{3, 2,
		func(m Message) []byte { return []byte{m.Position, m.Priority} },
		func(m *Message, v []byte) { m.Position, m.Priority = v[0], v[1] }}
	talker = field{4, 1,
		func(m Message) []byte { return []byte(m.Talker) },
		func(m *Message, v []byte) { m.Talker = string(v) }}
	permission = field{5, 2,
		func(m Message) []byte { return []byte{0, bit(!m.NoRequests)} },
		func(m *Message, v []byte) { m.NoRequests = binary.BigEndian.Uint16(v) == 0 }}
	user = field{6, 1,
		func(m Message) []byte { return []byte(m.User) },
		func(m *Message, v []byte) { m.User = string(v) }}
	sequence = field{8, 2,
		func(m Message) []byte { return number(m.Sequence) },
		func(m *Message, v []byte) { m.Sequence = binary.BigEndian.Uint16(v) }}
	source = field{10, 2,
		func(m Message) []byte { return number(m.Source) },
		func(m *Message, v []byte) { m.Source = Source(binary.BigEndian.Uint16(v)) }}
	track = field{11, 6, writeTrack, readTrack}
	// Peers differ on whether Message Type keeps the Ack bit, so it is ignored.
	messageType = field{12, 2,
		func(m Message) []byte { return []byte{byte(m.Acked), 0} },
		func(m *Message, v []byte) { m.Acked = Kind(v[0] & (ackBit - 1)) }}
	indicator = field{13, 2,
		func(m Message) []byte { return unlessZero(m.Indicator, number(m.Indicator)) },
		func(m *Message, v []byte) { m.Indicator = Indicator(binary.BigEndian.Uint16(v)) }}
	talkerSSRC = field{14, 6,
		func(m Message) []byte {
			return unlessZero(m.TalkerSSRC, append(binary.BigEndian.AppendUint32(nil, m.TalkerSSRC), 0, 0))
		},
		func(m *Message, v []byte) { m.TalkerSSRC = binary.BigEndian.Uint32(v) }}
)

func writeTrack(m Message) []byte {
	t := m.Track
	if !t.Present() {
		return nil
	}
	v := append([]byte{bit(t.Queueing), byte(len(t.ParticipantType))}, t.ParticipantType...)
	v = append(v, make([]byte, padding(len(t.ParticipantType)))...)
	for _, reference := range t.References {
		v = binary.BigEndian.AppendUint32(v, reference)
	}
	return v
}

func readTrack(m *Message, v []byte) {
	typeLength := int(v[1])
	start := 2 + typeLength + padding(typeLength)
	if start >= len(v) || (len(v)-start)%4 != 0 {
		return
	}
	m.Track = Track{Queueing: v[0] != 0, ParticipantType: string(v[2 : 2+typeLength])}
	for rest := v[start:]; len(rest) > 0; rest = rest[4:] {
		m.Track.References = append(m.Track.References, binary.BigEndian.Uint32(rest))
	}
}

func number[N ~uint16](n N) []byte { return binary.BigEndian.AppendUint16(nil, uint16(n)) }

func unlessZero[N ~uint8 | ~uint16 | ~uint32](n N, value []byte) []byte {
	if n == 0 {
		return nil
	}
	return value
}

func bit(set bool) byte {
	if set {
		return 1
	}
	return 0
}

// padding is how many octets bring n to a multiple of four.
func padding(n int) int { return -n & 3 }
