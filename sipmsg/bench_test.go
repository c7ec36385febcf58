package sipmsg_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/sipmsg"
)

func BenchmarkCleanInvite(b *testing.B) {
	wire, parser := samples(b)["clean.sip"], sipmsg.NewParser()
	parsed, err := parser.ParseSIP(wire)
	require.NoError(b, err)
	m, offer := mustRead(b, parser, string(wire)), cleanSDP()
	ok := m
	ok.Status, ok.Header, ok.Parts = 200, m.Header.Only(sipmsg.Contact, sipmsg.SessionExpiresField), m.Parts[:1]
	for _, step := range []struct {
		name string
		run  func() error
	}{
		{"Parse", func() error { _, err := parser.ParseSIP(wire); return err }},
		{"Read", func() error { _, err := sipmsg.Read(parsed); return err }},
		{"ParseSDP", func() error { _, err := sipmsg.ParseSDP(m.Parts[0].Body); return err }},
		{"MarshalSDP", func() error { _, err := offer.Marshal(); return err }},
		{"Build200", func() error { _, err := ok.Build(); return err }},
	} {
		b.Run(step.name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if err := step.run(); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

// The work is linear if each input's two sizes show about the same throughput.
func BenchmarkHostileInput(b *testing.B) {
	parser, body := sipmsg.NewParser(), invite("c: "+mixed)+"--b\r\n\r\n"
	for _, tc := range []struct{ name, prefix, unit, suffix string }{
		{"FromParameters", requestLine + "\r\nf: <sip:h>", ";a", "\r\n\r\n"},
		{"ViaList", requestLine + "\r\nv: ", "a/b/c d,", "\r\n\r\n"},
		{"OpenBrackets", requestLine + "\r\nm: ", "<", "\r\n\r\n"},
		{"NearDelimiters", body, "--bx\n", ""},
		{"OneLineOfDelimiters", body, "--b", ""},
	} {
		for _, size := range []int{3 << 10, 30 << 10} {
			wire := []byte(tc.prefix + strings.Repeat(tc.unit, size/len(tc.unit)) + tc.suffix)
			b.Run(fmt.Sprint(tc.name, "/", size), func(b *testing.B) {
				b.SetBytes(int64(len(wire)))
				for b.Loop() {
					parsed, _ := parser.ParseSIP(wire)
					if _, err := sipmsg.Read(parsed); err == nil {
						b.Fatal("accepted")
					}
				}
			})
		}
	}
}
