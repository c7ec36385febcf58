package boltstore

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/fnv"
	"math"
	"os"
	"slices"

	"github.com/mcptt-iwf/mcptt/iwf"
)

// bbolt trusts the sizes and page numbers in its file. On damage it can fault,
// recurse or allocate without end, in its own Check too, and none of those can
// be recovered from. With one meta page damaged, it falls back in silence to the
// transaction before. So the structure is first checked here, with plain reads.

// These describe version 2 of bbolt's file format, which is native-endian.
const (
	boltMagic   = 0xED0CDAED
	boltVersion = 2

	headerSize  = 16 // of a page: number (8 bytes), kind (2), count (2), further pages (4)
	elementSize = 16
	metaSize    = 64
	bucketSize  = 16 // of a bucket's value: root page (8), sequence (8)

	branchPage   = 0x01
	leafPage     = 0x02
	metaPage     = 0x04
	freelistPage = 0x10
	bucketEntry  = 0x01

	maxDepth = 64
)

func u16(b []byte) uint64 { return uint64(binary.NativeEndian.Uint16(b)) }
func u32(b []byte) uint64 { return uint64(binary.NativeEndian.Uint32(b)) }
func u64(b []byte) uint64 { return binary.NativeEndian.Uint64(b) }

type meta struct{ pageSize, root, freelist, pages, transaction uint64 }

// pageChecker sees that each page is in the tree or free, exactly once.
type pageChecker struct {
	file     *os.File
	pageSize uint64
	claimed  []bool
}

func checkPages(file *os.File) error {
	info, err := file.Stat()
	if err != nil {
		return err
	}
	m, err := latestMeta(file)
	if err != nil {
		return err
	}
	if m.pages < 2 || m.pages > uint64(info.Size())/m.pageSize {
		return damaged("the file is cut short")
	}
	c := pageChecker{file: file, pageSize: m.pageSize, claimed: make([]bool, m.pages)}
	c.claimed[0], c.claimed[1] = true, true
	if _, err := c.tree(m.root, 0); err != nil {
		return err
	}
	if err := c.freelist(m.freelist); err != nil {
		return err
	}
	if lost := slices.Index(c.claimed, false); lost >= 0 {
		return damaged("page %d is neither used nor free", lost)
	}
	return nil
}

func latestMeta(file *os.File) (meta, error) {
	first, err := readMeta(file, 0, 0)
	if err != nil {
		return meta{}, err
	}
	second, err := readMeta(file, 1, first.pageSize)
	if second.transaction > first.transaction {
		return second, err
	}
	return first, err
}

func readMeta(file *os.File, number, offset uint64) (meta, error) {
	var page [headerSize + metaSize]byte
	_, err := file.ReadAt(page[:], int64(offset))
	b := page[headerSize:]
	sum := fnv.New64a()
	sum.Write(b[:metaSize-8])
	switch {
	case err != nil, u32(b) != boltMagic, u64(b[metaSize-8:]) != sum.Sum64(),
		u64(page[:]) != number, u16(page[8:]) != metaPage, u32(b[8:]) < uint64(len(page)):
		return meta{}, damaged("page %d is not the start of a bbolt file", number)
	case u32(b[4:]) != boltVersion:
		return meta{}, fmt.Errorf("%w: bbolt format %d", iwf.ErrNewerFormat, u32(b[4:]))
	}
	return meta{pageSize: u32(b[8:]), root: u64(b[16:]), freelist: u64(b[32:]), pages: u64(b[40:]), transaction: u64(b[48:])}, nil
}

func (c *pageChecker) claim(number uint64) error {
	if number >= uint64(len(c.claimed)) || c.claimed[number] {
		return damaged("page %d is out of range or used twice", number)
	}
	c.claimed[number] = true
	return nil
}

// read claims a page and those that continue it, and returns them.
func (c *pageChecker) read(number uint64) ([]byte, error) {
	if err := c.claim(number); err != nil {
		return nil, err
	}
	var header [headerSize]byte
	offset := int64(number * c.pageSize)
	if _, err := c.file.ReadAt(header[:], offset); err != nil {
		return nil, err
	}
	further := u32(header[12:])
	if u64(header[:]) != number || further >= math.MaxInt32/c.pageSize {
		return nil, damaged("page %d has a bad header", number)
	}
	for i := range further {
		if err := c.claim(number + 1 + i); err != nil {
			return nil, err
		}
	}
	page := make([]byte, (1+further)*c.pageSize)
	_, err := c.file.ReadAt(page, offset)
	return page, err
}

func (c *pageChecker) freelist(number uint64) error {
	page, err := c.read(number)
	if err != nil {
		return err
	}
	count, list := u16(page[10:]), page[headerSize:]
	if count == math.MaxUint16 {
		count, list = u64(list), list[8:]
	}
	if u16(page[8:]) != freelistPage || count > uint64(len(list)/8) {
		return damaged("page %d is not a list of free pages", number)
	}
	for i := uint64(0); i < count && err == nil; i++ {
		err = c.claim(u64(list[8*i:]))
	}
	return err
}

// tree checks a page and all below it, and returns its first key.
func (c *pageChecker) tree(number uint64, depth int) ([]byte, error) {
	page, err := c.read(number)
	if err != nil {
		return nil, err
	}
	return c.node(page, number, depth)
}

func (c *pageChecker) node(page []byte, number uint64, depth int) (first []byte, err error) {
	kind, count := u16(page[8:]), u16(page[10:])
	if depth > maxDepth || headerSize+count*elementSize > uint64(len(page)) ||
		kind != leafPage && (kind != branchPage || count == 0) {
		return nil, damaged("page %d is not a part of the tree", number)
	}
	var previous []byte
	for i := range count {
		element := page[headerSize+i*elementSize:]
		var key []byte
		if kind == branchPage {
			key, err = c.branch(element, depth)
		} else {
			key, err = c.leaf(element, number, depth)
		}
		if err != nil {
			return nil, err
		}
		if bytes.Compare(key, previous) <= 0 {
			return nil, damaged("page %d has a bad key", number)
		}
		if previous = key; i == 0 {
			first = key
		}
	}
	return first, nil
}

// branch returns the key of an element, or nil if it is not its child's first.
// An element has the key's offset (4 bytes) and length (4), and the child (8).
func (c *pageChecker) branch(element []byte, depth int) ([]byte, error) {
	key := within(element, u32(element), u32(element[4:]))
	first, err := c.tree(u64(element[8:]), depth+1)
	if !bytes.Equal(key, first) {
		return nil, err
	}
	return key, err
}

// leaf returns the key of an element, or nil if the element is malformed. An
// element has flags, the key's offset and length, and the value's length.
func (c *pageChecker) leaf(element []byte, number uint64, depth int) (key []byte, err error) {
	offset, keySize := u32(element[4:]), u32(element[8:])
	key, value := within(element, offset, keySize), within(element, offset+keySize, u32(element[12:]))
	switch flags := u32(element); {
	case value == nil:
		return nil, nil
	case flags == 0:
	case flags != bucketEntry || len(value) < bucketSize:
		return nil, nil
	case u64(value) != 0:
		_, err = c.tree(u64(value), depth+1)
	case len(value) < bucketSize+headerSize || u16(value[bucketSize+8:]) != leafPage:
		return nil, nil
	default: // A small bucket's one leaf follows in the value.
		_, err = c.node(value[bucketSize:], number, depth+1)
	}
	return key, err
}

// within returns nil for a range that b does not hold.
func within(b []byte, offset, size uint64) []byte {
	if offset+size > uint64(len(b)) {
		return nil
	}
	return b[offset : offset+size]
}
