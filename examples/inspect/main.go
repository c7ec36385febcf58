// Command inspect explains a SIP message, an MCPTT XML body or a packet capture,
// and says how it departs from the specification.
//
//	go run ./examples/inspect examples/inspect/testdata/invite.sip
//
// docs/gateway.md describes its flags and output.
package main

import (
	"bufio"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/mcptt-iwf/mcptt/iwf/iwftest/check"
)

func main() { os.Exit(run(os.Args[1:], os.Stdin, os.Stdout, os.Stderr)) }

// printer writes results in the form that the flags ask for.
type printer struct {
	out           io.Writer
	json, mermaid bool
	role          check.Role
}

// run returns the exit status.
func run(args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	out := bufio.NewWriter(stdout)
	p := printer{out: out}
	flags := flag.NewFlagSet("inspect [flags] FILE", flag.ContinueOnError)
	flags.SetOutput(stderr)
	flags.BoolVar(&p.json, "json", false, "print the meaning as JSON, whatever the spelling")
	flags.BoolVar(&p.mermaid, "mermaid", false, "print a capture's ladder as a Mermaid diagram")
	roles := []check.Role{check.Originating, check.Terminating, check.Controlling, check.NonControlling}
	flags.Func("role", fmt.Sprintf("judge a request as one for this `role`, not the one guessed: %s", roles), func(name string) error {
		if p.role = check.Role(name); !slices.Contains(roles, p.role) {
			return errors.New("no such role")
		}
		return nil
	})
	if err := flags.Parse(args); errors.Is(err, flag.ErrHelp) {
		return 0
	} else if err != nil {
		return 2
	}
	if flags.NArg() != 1 {
		flags.Usage()
		return 2
	}
	if err := errors.Join(p.file(flags.Arg(0), stdin), out.Flush()); err != nil {
		fmt.Fprintf(stderr, "inspect: %s: %s\n", flags.Arg(0), printable(err.Error()))
		return 1
	}
	return 0
}

func (p printer) file(path string, source io.Reader) error {
	if path != "-" {
		file, err := os.Open(path)
		if err != nil {
			return errors.Unwrap(err) // The caller names the file.
		}
		defer file.Close()
		source = file
	}
	in := bufio.NewReader(source)
	if magic, _ := in.Peek(4); isCapture(magic) {
		return p.capture(in)
	}
	const maxText = 8 << 20
	data, err := io.ReadAll(io.LimitReader(in, maxText+1))
	if err != nil {
		return err
	}
	if len(data) > maxText {
		return errors.New("too large for one message, and not a pcap or pcapng file")
	}
	return p.text(data)
}
