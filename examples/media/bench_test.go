package media_test

import (
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/mcptt-iwf/mcptt/examples/media"
	"github.com/mcptt-iwf/mcptt/iwf"
)

// BenchmarkPressToGrant times a radio user's press until its grant, with the
// server on a second plane. In 100 other calls someone is talking, at 50 frames
// a second. Each press is followed by a bare UDP round trip under the same load.
func BenchmarkPressToGrant(b *testing.B) {
	const activeCalls = 100
	host, away := newSite(b, media.Config{}), newSite(b, media.Config{})
	users := make([]*user, activeCalls+1)
	for i := range users {
		call := iwf.CallID(fmt.Sprint("call", i))
		host.open(call, iwf.FloorServer)
		host.member(call, fmt.Sprint("listener", i))
		users[i], _, _ = away.visit(host, call, fmt.Sprint("talker", i))
	}
	near, far := listen(b, 0), listen(b, 0)
	var load sync.WaitGroup
	b.Cleanup(func() { far.Close(); load.Wait() })
	load.Go(func() { echo(far) })
	for _, u := range users[1:] {
		u.press().expect(granted)
		load.Go(func() { talkUntilDone(b, u) })
	}

	var grants, trips []time.Duration
	probe, buffer := users[0], make([]byte, 40)
	for b.Loop() {
		start := time.Now()
		event := take(b, probe.press().floor)
		grants = append(grants, time.Since(start))
		if event != granted {
			b.Fatalf("got %+v", event)
		}
		probe.release().expect(idle)

		start = time.Now()
		near.send(far.address(), buffer)
		near.receive()
		trips = append(trips, time.Since(start))
	}
	b.ReportMetric(0, "ns/op")
	reportSpread(b, "grant", grants)
	reportSpread(b, "udp", trips)
}

func echo(s socket) {
	buffer := make([]byte, 2048)
	for {
		n, from, err := s.ReadFromUDPAddrPort(buffer)
		if err != nil {
			return
		}
		s.send(from, buffer[:n])
	}
}

func talkUntilDone(b *testing.B, u *user) {
	frames := time.NewTicker(20 * time.Millisecond)
	defer frames.Stop()
	frame := media.Frame{Payload: make([]byte, 33)} // AMR-WB at 12.65 kbit/s.
	for {
		select {
		case <-b.Context().Done():
			return
		case <-frames.C:
			u.site.Speak(u.id, frame)
		}
	}
}

func reportSpread(b *testing.B, name string, times []time.Duration) {
	slices.Sort(times)
	b.ReportMetric(float64(times[len(times)/2])/1e3, name+"-median-µs")
	b.ReportMetric(float64(times[len(times)*99/100])/1e3, name+"-p99-µs")
}
