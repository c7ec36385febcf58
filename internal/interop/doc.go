// Package interop holds tests only. They build examples/gateway and judge it
// from outside: over loopback sockets, through its standard input and output,
// and with SIPp, Kamailio and tshark. They import none of the library.
//
// The SIPp scenarios in testdata/sipp are written from the clauses that they
// cite. Each is a text/template of a scenario's steps, and expect_test.go turns
// its expectations into SIPp's own checks.
//
// A test whose tool is missing is skipped, or fails if IWF_REQUIRE_TOOLS is
// set. IWF_KILLS says how often the restart test kills the gateway:
//
//	IWF_KILLS=50 go test -run Kill -v -timeout 30m ./internal/interop
package interop
