package main

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"io"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/host"
)

var (
	errStandby = errors.New("this instance is standing by")
	errUsage   = errors.New("the commands are: affiliate USER [GROUP...], call USER GROUP, emergency USER GROUP, hangup CALL, status USER")
)

// line is one line of output. Each command gets one "done" or "error".
type line struct {
	Event     string                                `json:"event"`
	Address   string                                `json:"address,omitempty"`
	Error     string                                `json:"error,omitempty"`
	User      iwf.UserID                            `json:"user,omitempty"`
	Groups    map[iwf.GroupID]iwf.AffiliationStatus `json:"groups,omitempty"`
	Call      iwf.CallID                            `json:"call,omitempty"`
	Priority  string                                `json:"priority,omitempty"`
	Status    int                                   `json:"status,omitempty"`
	Emergency bool                                  `json:"emergency,omitempty"`
	// Calls gives the priority of each of a user's established calls.
	Calls map[iwf.CallID]string `json:"calls,omitempty"`
}

// console stands in for the radio side.
type console struct {
	logger *slog.Logger
	host   atomic.Pointer[host.Host]

	mu  sync.Mutex
	out io.Writer
}

func (c *console) print(l line) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if err := json.NewEncoder(c.out).Encode(l); err != nil {
		c.logger.Error("cannot write to the console", "error", err)
	}
}

func (c *console) activate(h *host.Host) {
	c.host.Store(h)
	c.print(line{Event: "active"})
}

// read leaves the instance running when its input ends.
func (c *console) read(ctx context.Context, in io.Reader) {
	lines := bufio.NewScanner(in)
	for lines.Scan() {
		words := strings.Fields(lines.Text())
		if len(words) == 0 {
			continue
		}
		reply, err := c.execute(ctx, words[0], words[1:])
		if reply.Event = "done"; err != nil {
			reply = line{Event: "error", Error: err.Error()}
		}
		c.print(reply)
	}
	if err := lines.Err(); err != nil {
		c.logger.Error("cannot read the console", "error", err)
	}
}

func (c *console) execute(ctx context.Context, verb string, args []string) (line, error) {
	h := c.host.Load()
	if h == nil {
		return line{}, errStandby
	}
	if verb == "status" && len(args) == 1 {
		return status(h.State(), iwf.UserID(args[0])), nil
	}
	command, err := parseCommand(verb, args)
	if err != nil {
		return line{}, err
	}
	call, err := h.Do(ctx, command)
	return line{Call: call}, err
}

func parseCommand(verb string, args []string) (iwf.Command, error) {
	switch {
	case verb == "affiliate" && len(args) >= 1:
		command := iwf.Affiliate{User: iwf.UserID(args[0])}
		for _, group := range args[1:] {
			command.Groups = append(command.Groups, iwf.GroupID(group))
		}
		return command, nil
	case verb == "call" && len(args) == 2:
		return iwf.PlaceCall{User: iwf.UserID(args[0]), Group: iwf.GroupID(args[1])}, nil
	case verb == "emergency" && len(args) == 2:
		return iwf.PlaceCall{User: iwf.UserID(args[0]), Group: iwf.GroupID(args[1]), Priority: iwf.Emergency}, nil
	case verb == "hangup" && len(args) == 1:
		return iwf.Hangup{Call: iwf.CallID(args[0])}, nil
	}
	return nil, errUsage
}

func status(state iwf.State, user iwf.UserID) line {
	l := line{User: user, Groups: state.Affiliations(user), Emergency: state.InEmergency(user), Calls: map[iwf.CallID]string{}}
	for call := range state.RadioCalls() {
		if call.User == user && call.Phase == iwf.CallEstablished {
			l.Calls[call.ID] = call.Priority.String()
		}
	}
	return l
}

func (c *console) indicate(indication iwf.Indication) {
	switch i := indication.(type) {
	case iwf.AffiliationChanged:
		c.print(line{Event: "affiliation", User: i.User, Groups: map[iwf.GroupID]iwf.AffiliationStatus{i.Group: i.Status}})
	case iwf.Incoming:
		c.print(line{Event: "incoming", User: i.User, Call: i.Call, Priority: i.Priority.String()})
	case iwf.Established:
		c.print(line{Event: "established", Call: i.Call, Priority: i.Priority.String()})
	case iwf.PriorityChanged:
		c.print(line{Event: "priority", User: i.User, Call: i.Call, Priority: i.Priority.String()})
	case iwf.Failed:
		c.print(line{Event: "failed", Call: i.Call, Status: i.Status})
	case iwf.Released:
		c.print(line{Event: "released", Call: i.Call})
	}
}
