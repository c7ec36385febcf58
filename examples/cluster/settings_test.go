package main

import (
	"io"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/iwf"
)

var listening = netip.MustParseAddrPort("127.0.0.1:5060")

func TestBadSettingsAreNamed(t *testing.T) {
	for args, want := range map[string]string{
		"-nats=":               "required",
		"extra":                `"extra"`,
		"-media=127.0.0.1:0":   "-media",
		"-next-hop=127.0.0.1":  "-next-hop",
		"-next-hop=tcp:":       "-next-hop",
		"-trust=everyone":      "-trust",
		"-home=without-a-port": "-home",
	} {
		s, err := parseFlags([]string{"-nats=unused", "-directory=directory.json", args}, io.Discard)
		if err == nil {
			_, err = s.hostOptions(listening)
		}
		require.ErrorIs(t, err, iwf.ErrConfig, args)
		assert.ErrorContains(t, err, want)
	}
}

func TestBadDirectoriesAreNamed(t *testing.T) {
	for text, want := range map[string]string{
		`{"people": []}`:                  "people",
		`{"users": [{"id": "sip:a@b"}]}`:  `user "sip:a@b"`,
		`{"groups": [{"id": "sip:a@b"}]}`: `group "sip:a@b"`,
	} {
		path := filepath.Join(t.TempDir(), "directory.json")
		require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
		_, err := readDirectory(path, "127.0.0.1:5060")
		require.ErrorIs(t, err, iwf.ErrConfig, text)
		assert.ErrorContains(t, err, want)
	}
}

func TestTheSampleDirectoryRoutesByHome(t *testing.T) {
	for here, want := range map[home]iwf.UserKind{"127.0.0.1:5060": iwf.RadioUser, "127.0.0.1:5070": iwf.RemoteUser} {
		view, err := readDirectory("directory.json", here)
		require.NoError(t, err)
		user, err := view.User("sip:engine@lmr.example.org")
		require.NoError(t, err)
		assert.Equal(t, want, user.Kind)
		group, err := view.Group("sip:fire@lmr.example.org")
		require.NoError(t, err)
		assert.Equal(t, want == iwf.RadioUser, group.Controlling == "")
	}
}

func TestIncompleteCommandsGetTheUsage(t *testing.T) {
	for _, text := range []string{"affiliate", "call sip:a@b", "emergency sip:a@b", "hangup", "status", "dance"} {
		words := strings.Fields(text)
		_, err := parseCommand(words[0], words[1:])
		assert.ErrorIs(t, err, errUsage, text)
	}
}
