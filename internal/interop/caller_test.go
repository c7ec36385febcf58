//go:build linux

package interop

import (
	"bufio"
	"bytes"
	"fmt"
	"net"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// emergencyEvery makes one call in so many an emergency.
const emergencyEvery = 100

// caller places calls on one TCP connection, as a SIP core would, and releases
// each as soon as it is answered. It shares the machine with the server, so it
// only fills numbers into canned bytes and reads a few lines of each response.
type caller struct {
	tb                 testing.TB
	conn               net.Conn
	radios             int
	routine, emergency canned
	wake               chan struct{}

	mu     sync.Mutex
	unsent []byte
	calls  []attempt
	ended  int
	// chainUntil is when the end of a call stops starting another.
	chainUntil time.Time
}

// attempt is one call. It has no pointers, so the collector passes over it.
type attempt struct {
	began, setUp time.Duration
	// answer and release are the final statuses of the INVITE and the BYE.
	answer, release int
	retryAfter      bool
}

// epoch is what an attempt's start counts from.
var epoch = time.Now()

// canned is an INVITE with holes for the call, the radio and Content-Length.
type canned struct {
	format string
	// length is that of the body, without the radio's number.
	length int
}

// sampleInvite is clean.sip with other text for what differs from call to call.
func sampleInvite(tb testing.TB, branch, callID, radio, length string) string {
	return strings.NewReplacer("z9hG4bK-4c81d0e2", branch, "5b2e90d4c6f1@mcptt.example.org", callID,
		"radio-2041", "radio-"+radio, "Content-Length: 1096", "Content-Length: "+length).Replace(readText(tb, samples+"/clean.sip"))
}

func can(invite string) canned {
	_, body, _ := strings.Cut(invite, "\r\n\r\n")
	holes := strings.NewReplacer("%", "%%", "{call}", "%[1]d", "{radio}", "%[2]s", "{length}", "%[3]d")
	return canned{format: holes.Replace(invite), length: len(body) - len("{radio}")}
}

// newCaller calls the radios in turn, so there must be more than are ever in a call.
func newCaller(server loaded, radios int) *caller {
	tb := server.tb
	conn, err := net.Dial("tcp", server.address)
	require.NoError(tb, err)
	invite := strings.ReplaceAll(sampleInvite(tb, "z9hG4bK-{call}", "{call}", "{radio}", "{length}"), "127.0.0.1:5070", conn.LocalAddr().String())
	routine := strings.NewReplacer("mcpttp.15", "mcpttp.0", ">true<", ">false<").Replace(invite)
	c := &caller{tb: tb, conn: conn, radios: radios, routine: can(routine), emergency: can(invite), wake: make(chan struct{}, 1)}
	var loops sync.WaitGroup
	loops.Go(c.read)
	loops.Go(c.write)
	tb.Cleanup(func() {
		conn.Close()
		loops.Wait()
	})
	return c
}

func (c *caller) queue(format string, args ...any) {
	c.unsent = fmt.Appendf(c.unsent, format, args...)
	select {
	case c.wake <- struct{}{}:
	default:
	}
}

func (c *caller) write() {
	for batch := []byte(nil); ; {
		select {
		case <-c.tb.Context().Done():
			return
		case <-c.wake:
		}
		c.mu.Lock()
		batch, c.unsent = c.unsent, batch[:0]
		c.mu.Unlock()
		if _, err := c.conn.Write(batch); err != nil {
			return
		}
	}
}

// place starts calls until there have been so many. The caller holds mu.
func (c *caller) place(total int) {
	for n := len(c.calls); n < total; n++ {
		invite, radio := c.routine, strconv.Itoa(n%c.radios)
		if n%emergencyEvery == 0 {
			invite = c.emergency
		}
		c.calls = append(c.calls, attempt{began: time.Since(epoch)})
		c.queue(invite.format, n, radio, invite.length+len(radio))
	}
}

// response is what a caller needs of one.
type response struct {
	status, call    int
	bye, retryAfter bool
	to, target      string
}

func (c *caller) read() {
	for r := bufio.NewReaderSize(c.conn, 256<<10); ; {
		res, err := readResponse(r)
		if err != nil {
			return
		}
		if res.status >= 200 {
			c.mu.Lock()
			c.take(res)
			c.mu.Unlock()
		}
	}
}

func readResponse(r *bufio.Reader) (res response, _ error) {
	for length := 0; ; {
		line, err := r.ReadSlice('\n')
		if err != nil {
			return res, err
		}
		// A number that cannot be read stays 0, and its call never ends.
		switch name, value, _ := bytes.Cut(bytes.TrimSpace(line), []byte(" ")); string(name) {
		case "":
			_, err := r.Discard(length)
			return res, err
		case "SIP/2.0":
			res.status, _ = strconv.Atoi(string(value[:3]))
		case "Call-ID:":
			res.call, _ = strconv.Atoi(string(value))
		case "Content-Length:":
			length, _ = strconv.Atoi(string(value))
		case "CSeq:":
			res.bye = bytes.HasSuffix(value, []byte("BYE"))
		case "Retry-After:":
			res.retryAfter = true
		case "To:":
			res.to = string(value)
		case "Contact:":
			res.target = string(value[1:bytes.IndexByte(value, '>')])
		}
	}
}

// take handles a final response.
func (c *caller) take(res response) {
	follow := func(method, target, branch string, cseq int) {
		c.queue("%[1]s %[2]s SIP/2.0\r\nVia: SIP/2.0/TCP %[3]s;branch=z9hG4bK-%[4]d%[5]s\r\nMax-Forwards: 70\r\n"+
			"From: <sip:controlling@mcptt.example.org>;tag=c7a19e\r\nTo: %[6]s\r\nCall-ID: %[4]d\r\nCSeq: %[7]d %[1]s\r\nContent-Length: 0\r\n\r\n",
			method, target, c.conn.LocalAddr(), res.call, branch, res.to, cseq)
	}
	switch call := &c.calls[res.call]; {
	case res.bye:
		call.release = res.status
	case call.answer != 0: // A repeat, which crossed our ACK.
		return
	default:
		call.answer, call.retryAfter, call.setUp = res.status, res.retryAfter, time.Since(epoch)-call.began
		if res.status == 200 {
			follow("ACK", res.target, "a", 1)
			follow("BYE", res.target, "b", 2)
			return
		}
		follow("ACK", "sip:iwf-term@iwf.example.org", "", 1)
	}
	if c.ended++; time.Now().Before(c.chainUntil) {
		c.place(len(c.calls) + 1)
	}
}

// keepOpen keeps so many calls under way for a time.
func (c *caller) keepOpen(calls int, d time.Duration) {
	c.mu.Lock()
	c.chainUntil = time.Now().Add(d)
	c.place(len(c.calls) + calls)
	c.mu.Unlock()
	time.Sleep(d)
}

// offer starts calls at a rate, whatever becomes of them.
func (c *caller) offer(perSecond float64, d time.Duration) {
	c.mu.Lock()
	first := len(c.calls)
	c.mu.Unlock()
	for start, elapsed := time.Now(), time.Duration(0); elapsed < d; time.Sleep(time.Millisecond) {
		elapsed = min(time.Since(start), d)
		c.mu.Lock()
		c.place(first + int(perSecond*elapsed.Seconds()))
		c.mu.Unlock()
	}
}

// finish waits for the end of every call, and returns all that there have been.
func (c *caller) finish() []attempt {
	for deadline := time.Now().Add(patience); ; time.Sleep(time.Millisecond) {
		c.mu.Lock()
		calls, open := c.calls, len(c.calls)-c.ended
		c.mu.Unlock()
		if open == 0 {
			return calls
		}
		require.True(c.tb, time.Now().Before(deadline), "%d of %d calls have not ended", open, len(calls))
	}
}

func (a attempt) succeeded() bool { return a.answer == 200 && a.release == 200 }

// setUpTimes returns the median and the 99th percentile, in milliseconds.
func setUpTimes(calls []attempt) (median, p99 float64) {
	times := make([]float64, len(calls))
	for i, call := range calls {
		times[i] = call.setUp.Seconds() * 1e3
	}
	slices.Sort(times)
	return times[len(times)/2], times[len(times)*99/100]
}

func requireSucceeded(tb testing.TB, calls []attempt) {
	tb.Helper()
	require.NotEmpty(tb, calls)
	if i := slices.IndexFunc(calls, func(a attempt) bool { return !a.succeeded() }); i >= 0 {
		require.FailNow(tb, "a call failed", "call %d of %d: %+v", i, len(calls), calls[i])
	}
}
