package natsstore

import (
	"bytes"
	"container/list"

	"github.com/mcptt-iwf/mcptt/iwf"
)

// slack is how far the log may outgrow twice its live records.
const slack = 256 << 10

// table is what the log adds up to. The writer and the standby both keep one,
// and change it only by applying the entries that the stream has accepted.
type table struct {
	// last is the latest entry applied.
	last header
	// parts is the payload so far of the batch that last belongs to.
	parts []byte

	byKey map[string]*list.Element
	// byAge holds each *row, with the least recently written in front.
	byAge list.List
	// live is the size of the rows, and written that of all messages applied.
	live, written int64
	// batchOffset is what written was before the current batch.
	batchOffset int64
}

type row struct {
	iwf.Record
	// sequence and offset say where the batch that wrote the row begins.
	sequence uint64
	offset   int64
}

// size allows for the record's two lengths.
func (r *row) size() int64 { return int64(len(r.Key)+len(r.Value)) + 4 }

// newTable returns a table that expects the message numbered first.
func newTable(first uint64) *table {
	return &table{last: header{Sequence: first - 1}, byKey: map[string]*list.Element{}}
}

func (t *table) next() uint64 { return t.last.Sequence + 1 }

// apply takes the next entry. A batch counts only once its last part is in, so
// the parts that a dead writer left behind change nothing.
func (t *table) apply(e entry) error {
	switch {
	case e.Sequence == e.First:
		t.parts, t.batchOffset = nil, t.written
	case e.First != t.last.First || e.Last != t.last.Last || e.Writer != t.last.Writer:
		return damaged(e.Sequence, "is part of a batch whose beginning is missing")
	}
	t.last, t.parts = e.header, append(t.parts, e.payload...)
	t.written += int64(overhead + len(e.payload))
	if e.Sequence != e.Last {
		return nil
	}
	records, ok := decodeRecords(t.parts)
	if !ok {
		return damaged(e.Sequence, "ends a batch that cannot be read")
	}
	for _, r := range records {
		t.put(&row{Record: r, sequence: e.First, offset: t.batchOffset})
	}
	t.parts = nil
	return nil
}

func (t *table) put(r *row) {
	if old, ok := t.byKey[r.Key]; ok {
		t.live -= t.byAge.Remove(old).(*row).size()
		delete(t.byKey, r.Key)
	}
	if r.Value != nil {
		t.live += r.size()
		t.byKey[r.Key] = t.byAge.PushBack(r)
	}
}

func (t *table) records() []iwf.Record {
	records := make([]iwf.Record, 0, len(t.byKey))
	for at := t.byAge.Front(); at != nil; at = at.Next() {
		r := at.Value.(*row)
		records = append(records, iwf.Record{Key: r.Key, Value: bytes.Clone(r.Value)})
	}
	return records
}

// floor returns the oldest message that a row still needs.
func (t *table) floor() uint64 {
	if oldest := t.byAge.Front(); oldest != nil {
		return oldest.Value.(*row).sequence
	}
	return t.next()
}

// carry encodes the rows that keep the log too long, oldest first, until it has
// about budget bytes. Writing them again lets the floor rise, so the log is
// compacted a little with each batch and no Save waits for a whole snapshot.
func (t *table) carry(budget int) (payload []byte) {
	for at := t.byAge.Front(); at != nil && len(payload) < budget; at = at.Next() {
		r := at.Value.(*row)
		if t.written-r.offset <= 2*t.live+slack {
			break
		}
		payload = appendRecord(payload, r.Record)
	}
	return payload
}
