package natsstore

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"time"

	"github.com/mcptt-iwf/mcptt/iwf"
)

// Every format begins with the magic and its number, and ends with a CRC-32 of
// all that comes before. That tells a newer message from a damaged one.
const (
	magic  = "IWFLOG"
	format = 1
)

// entry is one message of the log: a batch of changes, or a part of one.
type entry struct {
	header
	payload []byte
}

// header is written as it stands, big-endian.
type header struct {
	Sequence uint64
	// First and Last are the sequence numbers of the batch's parts.
	First, Last uint64
	// Floor is the oldest message that the state still needs.
	Floor uint64
	// Writer is random, so that a writer knows its own message from another's.
	Writer [16]byte
	// Lease is how long the writer may act after sending this. Zero resigns.
	Lease time.Duration
}

// overhead is the size of a message with no payload.
const overhead = len(magic) + 1 + 4*8 + 16 + 8 + crc32.Size

func (e entry) encode() []byte {
	data := append(make([]byte, 0, overhead+len(e.payload)), magic...)
	data = append(data, format)
	data, _ = binary.Append(data, binary.BigEndian, e.header) // A struct of fixed size cannot fail.
	data = append(data, e.payload...)
	return binary.BigEndian.AppendUint32(data, crc32.ChecksumIEEE(data))
}

func decodeEntry(sequence uint64, data []byte) (entry, error) {
	end := len(data) - crc32.Size
	if end <= len(magic) || !bytes.HasPrefix(data, []byte(magic)) {
		return entry{}, damaged(sequence, "is not an entry of this log")
	}
	if crc32.ChecksumIEEE(data[:end]) != binary.BigEndian.Uint32(data[end:]) {
		return entry{}, damaged(sequence, "fails its checksum")
	}
	found := data[len(magic)]
	if found > format {
		return entry{}, fmt.Errorf("%w: message %d has format %d, and this release reads %d",
			iwf.ErrNewerFormat, sequence, found, format)
	}
	var e entry
	body := data[len(magic)+1 : end]
	n, err := binary.Decode(body, binary.BigEndian, &e.header)
	if err != nil || found != format || e.Sequence != sequence || e.Lease < 0 ||
		e.Floor > e.First || e.First > sequence || sequence > e.Last {
		return entry{}, damaged(sequence, "has a wrong header")
	}
	e.payload = body[n:]
	return e, nil
}

func damaged(sequence uint64, fault string) error {
	return fmt.Errorf("%w: message %d %s", iwf.ErrDamaged, sequence, fault)
}

// appendRecord writes the key's length and the key, then 0 for a deletion, or
// else the value's length plus 1 and the value.
func appendRecord(data []byte, r iwf.Record) []byte {
	data = append(binary.AppendUvarint(data, uint64(len(r.Key))), r.Key...)
	if r.Value == nil {
		return append(data, 0)
	}
	return append(binary.AppendUvarint(data, uint64(len(r.Value))+1), r.Value...)
}

// decodeRecords copies what it returns, so that no record keeps a whole batch alive.
func decodeRecords(data []byte) (records []iwf.Record, ok bool) {
	for len(data) > 0 {
		size, n := binary.Uvarint(data)
		if n <= 0 || size > uint64(len(data)-n) {
			return nil, false
		}
		r := iwf.Record{Key: string(data[n:][:size])}
		data = data[n:][size:]

		size, n = binary.Uvarint(data)
		if n <= 0 || size > uint64(len(data)-n)+1 {
			return nil, false
		}
		if data = data[n:]; size > 0 {
			r.Value, data = bytes.Clone(data[:size-1]), data[size-1:]
		}
		records = append(records, r)
	}
	return records, true
}
