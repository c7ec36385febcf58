package natsstore

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/host"
)

const (
	replicas       = 3
	largestMessage = largestPart + overhead + headerRoom
	// requestTimeout bounds each request, since one to a dead node gets no answer.
	requestTimeout = 2 * time.Second
)

// errSubjectTaken is the server's JSStreamSubjectOverlapErr, which the client does not name.
var errSubjectTaken = &jetstream.APIError{ErrorCode: 10065}

// stream is all that is asked of JetStream.
type stream struct {
	js      jetstream.JetStream
	handle  jetstream.Stream
	subject string
}

// openStream makes the stream if there is none.
func openStream(ctx context.Context, js jetstream.JetStream, name string) (*stream, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	subject := "iwf." + name
	handle, err := js.Stream(ctx, name)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		handle, err = js.CreateStream(ctx, jetstream.StreamConfig{
			Name: name, Subjects: []string{subject}, Replicas: replicas, Storage: jetstream.FileStorage,
			Discard: jetstream.DiscardNew,
		})
	}
	if errors.Is(err, errSubjectTaken) {
		return nil, fmt.Errorf("%w: another stream has the subject %s", iwf.ErrConfig, subject)
	} else if err != nil {
		return nil, err
	}
	if !keepsEverything(handle.CachedInfo().Config) {
		return nil, fmt.Errorf("%w: the stream must be on file with %d replicas or more, drop nothing by itself, and not allow direct reads",
			iwf.ErrConfig, replicas)
	}
	if !takesTheLog(handle.CachedInfo().Config, subject) {
		return nil, fmt.Errorf("%w: the stream must have only the subject %s, acknowledge messages of %d bytes, and allow purges",
			iwf.ErrConfig, subject, largestMessage)
	}
	return &stream{js: js, handle: handle, subject: subject}, nil
}

// keepsEverything also rules out direct reads, which a lagging replica may answer.
func keepsEverything(c jetstream.StreamConfig) bool {
	return c.Storage == jetstream.FileStorage && c.Replicas >= replicas && !c.AllowDirect &&
		c.Retention == jetstream.LimitsPolicy && c.Discard == jetstream.DiscardNew &&
		c.MaxAge == 0 && c.MaxMsgsPerSubject <= 0
}

// takesTheLog says that a write reaches this stream and no other, and that the log
// can be trimmed. A sealed stream denies purges.
func takesTheLog(c jetstream.StreamConfig, subject string) bool {
	return slices.Equal(c.Subjects, []string{subject}) && !c.NoAck && !c.DenyPurge &&
		(c.MaxMsgSize <= 0 || int(c.MaxMsgSize) >= largestMessage)
}

func (s *stream) state(ctx context.Context) (jetstream.StreamState, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	info, err := s.handle.Info(ctx)
	if err != nil {
		return jetstream.StreamState{}, err
	}
	return info.State, nil
}

func (s *stream) read(ctx context.Context, sequence uint64) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	message, err := s.handle.GetMsg(ctx, sequence)
	if err != nil {
		return nil, err
	}
	return message.Data, nil
}

// write stores an entry at its sequence number or not at all, and so can be
// repeated. An error that does not wrap [host.ErrDeposed] leaves it unknown which.
func (s *stream) write(ctx context.Context, e entry) error {
	data := e.encode()
	attempt, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	_, err := s.js.Publish(attempt, s.subject, data, jetstream.WithExpectLastSequence(e.Sequence-1))
	if _, refused := errors.AsType[*jetstream.APIError](err); !refused {
		return err
	}
	// The place may be taken by an earlier try whose answer was lost.
	found, readErr := s.read(ctx, e.Sequence)
	switch {
	case readErr != nil:
		return err
	case !bytes.Equal(found, data):
		return fmt.Errorf("%w: another instance wrote message %d", host.ErrDeposed, e.Sequence)
	}
	return nil
}

// trim drops the messages before floor.
func (s *stream) trim(ctx context.Context, floor uint64) error {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	return s.handle.Purge(ctx, jetstream.WithPurgeSequence(floor))
}
