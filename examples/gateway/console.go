package main

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"

	"golang.org/x/sync/semaphore"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/host"
)

const (
	maxLine = 1 << 20
	// window is how many commands may be under way, so that one write to the
	// store can serve many.
	window = 64
)

// console is the radio side: it reads commands and prints events.
type console struct {
	out       *output
	directory iwf.Directory
	host      *host.Host
	media     mediaPlane
	// underWay counts the commands that have had no reply yet.
	underWay *semaphore.Weighted
	floor    chan func()
}

func newConsole(out *output, directory iwf.Directory) *console {
	return &console{out: out, directory: directory, underWay: semaphore.NewWeighted(window), floor: make(chan func(), floorBacklog)}
}

// readCommands returns at the end of the input, which does not stop the gateway.
func (c *console) readCommands(ctx context.Context, in io.Reader, log *slog.Logger) {
	lines := bufio.NewReaderSize(in, maxLine)
	for ctx.Err() == nil {
		line, err := lines.ReadSlice('\n')
		if errors.Is(err, bufio.ErrBufferFull) {
			for errors.Is(err, bufio.ErrBufferFull) {
				_, err = lines.ReadSlice('\n')
			}
			c.inTurn(ctx, func() { c.reply(nil, nil, fmt.Errorf("a line is longer than %d bytes", maxLine)) })
		} else if line = bytes.TrimSpace(line); len(line) > 0 {
			c.perform(ctx, line)
		}
		if err != nil {
			log.Info("no more commands", "cause", err)
			return
		}
	}
}

func (c *console) perform(ctx context.Context, line []byte) {
	r, err := parseRequest(line)
	if err != nil {
		c.inTurn(ctx, func() { c.reply(r.ID, nil, err) })
		return
	}
	switch r.Do {
	case "state":
		c.inTurn(ctx, func() {
			answer, err := describeState(c.host.State(), c.directory, r)
			c.reply(r.ID, answer, err)
		})
	case "talk", "stop":
		c.inTurn(ctx, func() { c.reply(r.ID, nil, c.button(r.Call, r.Do == "talk")) })
	case "speak":
		c.inTurn(ctx, func() { c.reply(r.ID, nil, c.speak(r.Call, r.Frame)) })
	default:
		c.submit(ctx, r)
	}
}

// submit gives a command to the host, which calls done ahead of the
// indications that the command causes.
func (c *console) submit(ctx context.Context, r request) {
	command, err := r.command()
	if err == nil {
		err = c.underWay.Acquire(ctx, 1)
	}
	if err != nil {
		c.inTurn(ctx, func() { c.reply(r.ID, nil, err) })
		return
	}
	done := func(call iwf.CallID, err error) {
		c.reply(r.ID, fields{{"call", call}}, err)
		c.underWay.Release(1)
	}
	if err := c.host.Submit(command, done); err != nil {
		done("", err)
	}
}

// inTurn runs f alone, once every earlier command has had its reply.
func (c *console) inTurn(ctx context.Context, f func()) {
	if c.underWay.Acquire(ctx, window) == nil {
		defer c.underWay.Release(window)
	}
	f()
}

func (c *console) reply(id json.RawMessage, answer fields, err error) {
	if err != nil {
		c.out.emit("error", fields{{"id", id}, {"message", err.Error()}})
	} else {
		c.out.emit("ok", fields{{"id", id}}.and(answer))
	}
}
