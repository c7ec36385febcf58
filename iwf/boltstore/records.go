package boltstore

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"hash/crc32"

	bolt "go.etcd.io/bbolt"

	"github.com/mcptt-iwf/mcptt/iwf"
)

// The file has one bucket. Its entries, with numbers big-endian, are:
//
//	"#"                    layout (4 bytes), sum of all the checksums (8)
//	"k" key                checksum (4), value
//	"h" SHA-256 of key     checksum (4), length of key (4), key, value
//
// A checksum is the CRC-32 of the entry's name and the rest of its content. The
// last form is for a long key: peers choose parts of keys, and bbolt bounds them.
const (
	bucketName = "iwf"
	summaryKey = "#"
	plainKey   = 'k'
	hashedKey  = 'h'

	layout      = 1
	maxPlainKey = 512
)

func damaged(format string, args ...any) error {
	return fmt.Errorf("%w: %s", iwf.ErrDamaged, fmt.Sprintf(format, args...))
}

func checksum(name, content []byte) uint32 {
	return crc32.Update(crc32.ChecksumIEEE(name), crc32.IEEETable, content)
}

func encode(r iwf.Record) (name, entry []byte) {
	entry = make([]byte, 4, 4+len(r.Value))
	if len(r.Key) <= maxPlainKey {
		name = append([]byte{plainKey}, r.Key...)
	} else {
		hash := sha256.Sum256([]byte(r.Key))
		name = append([]byte{hashedKey}, hash[:]...)
		entry = append(binary.BigEndian.AppendUint32(entry, uint32(len(r.Key))), r.Key...)
	}
	entry = append(entry, r.Value...)
	binary.BigEndian.PutUint32(entry, checksum(name, entry[4:]))
	return name, entry
}

func decode(name, entry []byte) (r iwf.Record, ok bool) {
	if len(entry) < 4 || binary.BigEndian.Uint32(entry) != checksum(name, entry[4:]) {
		return r, false
	}
	content := entry[4:]
	if name[0] == plainKey {
		return iwf.Record{Key: string(name[1:]), Value: bytes.Clone(content)}, true
	}
	if len(content) < 4 || uint64(binary.BigEndian.Uint32(content)) > uint64(len(content)-4) {
		return r, false
	}
	end := 4 + binary.BigEndian.Uint32(content)
	return iwf.Record{Key: string(content[4:end]), Value: bytes.Clone(content[end:])}, true
}

func readSummary(bucket *bolt.Bucket) (sum uint64, err error) {
	summary := bucket.Get([]byte(summaryKey))
	if len(summary) >= 4 && binary.BigEndian.Uint32(summary) > layout {
		return 0, fmt.Errorf("%w: file layout %d, and this release reads up to %d",
			iwf.ErrNewerFormat, binary.BigEndian.Uint32(summary), layout)
	}
	if len(summary) != 12 || binary.BigEndian.Uint32(summary) != layout {
		return 0, damaged("no readable summary")
	}
	return binary.BigEndian.Uint64(summary[4:]), nil
}

func readAll(db *bolt.DB) (records []iwf.Record, err error) {
	err = db.View(func(tx *bolt.Tx) error {
		if bucket := tx.Bucket([]byte(bucketName)); bucket != nil {
			records, err = readBucket(bucket)
			return err
		}
		// bbolt numbers the transactions that make an empty file 0 and 1.
		if tx.ID() > 1 {
			return damaged("it holds no state of an IWF")
		}
		return nil
	})
	return records, err
}

func readBucket(bucket *bolt.Bucket) ([]iwf.Record, error) {
	sum, err := readSummary(bucket)
	if err != nil {
		return nil, err
	}
	var records []iwf.Record
	entries := bucket.Cursor()
	for name, entry := entries.First(); name != nil; name, entry = entries.Next() {
		if string(name) == summaryKey {
			continue
		}
		record, ok := decode(name, entry)
		if !ok {
			return nil, damaged("record %d fails its checksum", len(records)+1)
		}
		sum -= uint64(binary.BigEndian.Uint32(entry))
		records = append(records, record)
	}
	if sum != 0 {
		return nil, damaged("a record is missing or out of date")
	}
	return records, nil
}

func apply(tx *bolt.Tx, changes []iwf.Record) (err error) {
	var sum uint64
	bucket := tx.Bucket([]byte(bucketName))
	if bucket == nil {
		bucket, err = tx.CreateBucket([]byte(bucketName))
	} else {
		sum, err = readSummary(bucket)
	}
	for i := 0; err == nil && i < len(changes); i++ {
		name, entry := encode(changes[i])
		if old := bucket.Get(name); len(old) >= 4 {
			sum -= uint64(binary.BigEndian.Uint32(old))
		}
		if changes[i].Value == nil {
			err = bucket.Delete(name)
		} else {
			sum += uint64(binary.BigEndian.Uint32(entry))
			err = bucket.Put(name, entry)
		}
	}
	if err != nil {
		return err
	}
	return bucket.Put([]byte(summaryKey), binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint32(nil, layout), sum))
}
