package sipgotransport

// SetFence makes the Transport ask fence before each write to a socket, queued
// messages and retransmissions included. After the first error it writes nothing
// more, and [Transport.Run] returns that error. fence must not block, and is
// called from any goroutine. A host with a fenced store calls SetFence itself.
func (t *Transport) SetFence(fence func() error) { t.fence.Store(&fence) }

// mayWrite stops the Transport if the fence is closed.
func (t *Transport) mayWrite() error {
	if err := t.fenced.Load(); err != nil {
		return *err
	}
	fence := t.fence.Load()
	if fence == nil || *fence == nil {
		return nil
	}
	if err := (*fence)(); err != nil {
		return t.stopFor(err)
	}
	return nil
}

func (t *Transport) stopFor(cause error) error {
	t.fenced.CompareAndSwap(nil, &cause)
	t.mu.Lock()
	defer t.mu.Unlock()
	t.closed = true // So that nothing looks for a second way out.
	signal(t.failed)
	return cause
}
