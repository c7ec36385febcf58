// Package natstest runs a three-node JetStream cluster inside a test's process.
package natstest

import (
	"fmt"
	"net/url"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/examples/cluster/internal/relay"
)

// Patience bounds each wait in a test. It is long because only a failure uses it up.
const Patience = 90 * time.Second

// Cluster is three NATS servers on loopback ports that the kernel picked.
type Cluster struct {
	nodes []*server.Server
	// routes[i] carries the other nodes' connections to nodes[i], and clients[i]
	// those of its clients.
	routes, clients []*relay.Relay
}

// Start returns once the cluster can make streams. It ends with the test.
func Start(t testing.TB) *Cluster {
	t.Helper()
	c, dir := &Cluster{}, t.TempDir()
	for range 3 {
		c.routes, c.clients = append(c.routes, relay.Listen(t)), append(c.clients, relay.Listen(t))
	}
	for i, own := range c.routes {
		name := fmt.Sprint("node", i)
		options := &server.Options{ServerName: name, StoreDir: filepath.Join(dir, name), ClientAdvertise: c.clients[i].Addr()}
		options.Cluster = server.ClusterOpts{Name: "iwf", Host: "127.0.0.1", Port: server.RANDOM_PORT, Advertise: own.Addr()}
		for _, route := range c.routes {
			options.Routes = append(options.Routes, &url.URL{Scheme: "nats", Host: route.Addr()})
		}
		node := startNode(t, options)
		own.PointAt(node.ClusterAddr().String())
		c.clients[i].PointAt(node.Addr().String())
		c.nodes = append(c.nodes, node)
	}
	t.Cleanup(c.cutRoutes)
	c.await(t, "a leader that knows all three nodes", func(node *server.Server) bool {
		return node.JetStreamIsLeader() && len(node.JetStreamClusterPeers()) == len(c.nodes)
	})
	return c
}

func startNode(t testing.TB, options *server.Options) *server.Server {
	options.Host, options.Port, options.JetStream = "127.0.0.1", server.RANDOM_PORT, true
	options.NoLog, options.NoSigs = true, true
	node, err := server.NewServer(options)
	require.NoError(t, err)
	node.Start()
	t.Cleanup(func() {
		node.Shutdown()
		node.WaitForShutdown()
	})
	require.True(t, node.ReadyForConnections(Patience))
	return node
}

func (c *Cluster) await(t testing.TB, what string, is func(*server.Server) bool) *server.Server {
	t.Helper()
	for deadline := time.Now().Add(Patience); ; time.Sleep(20 * time.Millisecond) {
		if i := slices.IndexFunc(c.nodes, is); i >= 0 {
			return c.nodes[i]
		}
		require.True(t, time.Now().Before(deadline), "waiting for %s", what)
	}
}

// URLs lists the nodes, as nats.Connect takes them.
func (c *Cluster) URLs() string {
	var urls []string
	for _, client := range c.clients {
		urls = append(urls, "nats://"+client.Addr())
	}
	return strings.Join(urls, ",")
}

// Connect returns a client of its own, which is closed with the test.
func (c *Cluster) Connect(t testing.TB) jetstream.JetStream {
	t.Helper()
	conn, err := nats.Connect(c.URLs(), nats.Timeout(Patience), nats.ReconnectWait(100*time.Millisecond))
	require.NoError(t, err)
	t.Cleanup(conn.Close)
	js, err := jetstream.New(conn)
	require.NoError(t, err)
	return js
}

// KillLeader ends the node that leads a stream. A node that shuts down would hand
// its streams on first, so the routes are cut meanwhile: the others have to miss
// it and hold an election, as after a crash.
func (c *Cluster) KillLeader(t testing.TB, stream string) {
	t.Helper()
	leader := c.await(t, "the stream's leader", func(node *server.Server) bool {
		return node.JetStreamIsStreamLeader(server.DEFAULT_GLOBAL_ACCOUNT, stream)
	})
	c.cutRoutes()
	c.clients[slices.Index(c.nodes, leader)].PointAt("")
	leader.Shutdown()
	leader.WaitForShutdown()
	for i, node := range c.nodes {
		if node != leader {
			c.routes[i].PointAt(node.ClusterAddr().String())
		}
	}
}

func (c *Cluster) cutRoutes() {
	for _, route := range c.routes {
		route.PointAt("")
	}
}
