package host

import (
	"sync"

	"github.com/mcptt-iwf/mcptt/iwf"
)

// raising counts each radio user's urgent commands that have had no result.
// [Host.State] does not yet show the emergency that they may bring.
type raising struct {
	mu    sync.Mutex
	users map[iwf.UserID]int
}

// begin counts a command until the function that it returns is called.
func (r *raising) begin(user iwf.UserID) (settle func()) {
	r.add(user, 1)
	return func() { r.add(user, -1) }
}

func (r *raising) add(user iwf.UserID, n int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.users[user] += n; r.users[user] == 0 {
		delete(r.users, user)
	}
}

func (r *raising) has(user iwf.UserID) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.users[user] > 0
}
