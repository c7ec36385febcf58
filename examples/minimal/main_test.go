package main

import (
	"bufio"
	"context"
	"net"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// TestMain lets the test binary stand in for the program, which never returns.
func TestMain(m *testing.M) {
	if os.Getenv("IWF_RUN_MINIMAL") != "" {
		main()
	}
	os.Exit(m.Run())
}

func TestItAnswersAnEmergencyCall(t *testing.T) {
	ctx, stop := context.WithTimeout(t.Context(), 2*time.Minute)
	program := exec.CommandContext(ctx, os.Args[0])
	program.Env = append(os.Environ(), "IWF_RUN_MINIMAL=1")
	stdout, err := program.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, program.Start())
	t.Cleanup(func() {
		stop()
		assert.Error(t, program.Wait(), "it runs until it is killed")
	})
	printed := bufio.NewScanner(stdout)
	require.True(t, printed.Scan())
	address, listening := strings.CutPrefix(printed.Text(), "listening on ")
	require.True(t, listening, printed.Text())

	invite, err := os.ReadFile("../../sipmsg/testdata/field/clean.sip")
	require.NoError(t, err)
	conn, err := net.Dial("tcp", address)
	require.NoError(t, err)
	defer conn.Close()
	_, err = conn.Write(invite)
	require.NoError(t, err)
	for lines := bufio.NewScanner(conn); lines.Text() != "SIP/2.0 200 OK"; {
		require.True(t, lines.Scan(), "no 200")
	}
	require.True(t, printed.Scan())
	assert.Equal(t, "emergency call from sip:alice@mcptt.example.org", printed.Text())
	stop() // Before the connection closes, so that it dials nobody.
}

func TestTheReadmeShowsThisProgram(t *testing.T) {
	read := func(path string) string {
		text, err := os.ReadFile(path)
		require.NoError(t, err)
		return strings.ReplaceAll(string(text), "\r\n", "\n")
	}
	_, body, _ := strings.Cut(read("main.go"), "\nfunc main")
	require.NotEmpty(t, body)
	assert.Contains(t, read("../../README.md"), body)
}
