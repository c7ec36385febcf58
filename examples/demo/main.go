// Demo runs a call between two servers over loopback TCP, and prints its ladder
// as the IWF saw it, with the clause behind each message and state change.
// Both ends are this library: one is the IWF of a radio system, and the other
// plays the MCPTT system.
//
//	go run ./examples/demo
//	go run ./examples/demo -list
//	go run ./examples/demo -scenario merge
package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/mcptt-iwf/mcptt/iwf/iwftest/ladder"
)

// patience bounds a whole scenario, which takes a fraction of a second.
const patience = 30 * time.Second

func main() {
	if err := run(os.Args[1:], os.Stdout); err != nil {
		fmt.Fprintln(os.Stderr, "demo:", err)
		os.Exit(1)
	}
}

func run(args []string, out io.Writer) error {
	flags := flag.NewFlagSet("demo", flag.ExitOnError)
	name := flags.String("scenario", scenarios()[0].name, "the scenario to run")
	list := flags.Bool("list", false, "list the scenarios")
	all := flags.Bool("all", false, "show every row, affiliation and media commands included")
	mermaid := flags.Bool("mermaid", false, "print a Mermaid diagram")
	if err := flags.Parse(args); err != nil {
		return err
	}
	if flags.NArg() > 0 {
		return fmt.Errorf("unexpected argument %q: pick a scenario with -scenario", flags.Arg(0))
	}
	if *list {
		for _, s := range scenarios() {
			fmt.Fprintf(out, "%-10s %s\n", s.name, s.summary)
		}
		return nil
	}
	i := slices.IndexFunc(scenarios(), func(s scenario) bool { return s.name == *name })
	if i < 0 {
		return fmt.Errorf("no scenario %q: -list shows them", *name)
	}
	chosen := scenarios()[i]

	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	flow, err := play(ctx, chosen)
	if !*all {
		flow = essentials(flow)
	}
	if *mermaid {
		fmt.Fprint(out, flow.Mermaid())
	} else {
		fmt.Fprintf(out, "%s\n\n%s", chosen.summary, flow)
	}
	return err
}

// essentials leaves out the affiliations that come first, the shutdown that
// comes last, and what every call tells the media plane and the radio side.
func essentials(flow ladder.Ladder) ladder.Ladder {
	first := slices.IndexFunc(flow, func(r ladder.Row) bool {
		return strings.HasPrefix(r.Label, "PlaceCall") || strings.HasPrefix(r.Label, "INVITE")
	})
	flow = slices.DeleteFunc(flow[max(first, 0):], func(r ladder.Row) bool {
		kind, _, _ := strings.Cut(r.Label, " ")
		return r.To == "media" && kind != "SwitchMode" || kind == "RequestAnswered" || kind == "ReleaseAll"
	})
	for i, r := range flow {
		// A transition's user and group are plain from the rows around it.
		if transition, _, _ := strings.Cut(r.Label, " user="); strings.Contains(transition, " -> ") {
			flow[i].Label = transition
		}
	}
	return flow
}
