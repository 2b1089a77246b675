package verifier

import (
	"context"
	"errors"
	"sync"
	"time"
)

const (
	// Anyone can send a token with an unknown key id. Keys are fetched for such tokens no more often than this.
	keyFetchGap   = time.Second
	retryInterval = 2 * time.Second
)

var errClosed = errors.New("the verifier is closed")

// standing is what a check goes by.
type standing struct {
	list        *revocationList
	version     string
	confirmedAt time.Time
	// failure is that of the last refresh.
	failure *Error
	// refusal is of a bundle, and stops all tokens until a good one comes.
	refusal *Error
}

// trust holds the keys and the revocations, and keeps them current.
// All fetching runs on its own context, so a request that is cancelled spoils nothing for the others.
type trust struct {
	options Options
	source  source
	life    context.Context
	end     context.CancelCauseFunc
	wake    chan struct{}
	first   <-chan struct{}
	stopped chan struct{}

	// Only the goroutine that refreshes touches position.
	position *position
	// saving is full while the state file is being written.
	saving chan struct{}

	mu sync.RWMutex
	standing
	// Each is closed when its refresh or fetch has ended. running and nextKeyFetch are nil when there is none.
	running, next, nextKeyFetch chan struct{}
	keys                        keySet
	keysFetchedAt, keysAskedAt  time.Time
}

func startTrust(options Options, from source) *trust {
	t := &trust{
		options: options,
		source:  from,
		wake:    make(chan struct{}, 1),
		stopped: make(chan struct{}),
		saving:  make(chan struct{}, 1),
		next:    make(chan struct{}),
	}
	t.life, t.end = context.WithCancelCause(context.Background())
	t.first = t.next
	go t.run()
	return t
}

func (t *trust) close() {
	t.end(errClosed)
	<-t.stopped
}

func (t *trust) run() {
	defer close(t.stopped)
	for t.life.Err() == nil {
		delay := t.options.RefreshInterval
		if failure := t.refresh(); failure != nil {
			delay = min(delay, retryInterval)
			if t.options.OnError != nil && t.life.Err() == nil {
				// Apart, so that a listener which blocks cannot hold up revocations.
				go t.options.OnError(failure)
			}
		}
		select {
		case <-time.After(delay):
		case <-t.wake:
		case <-t.life.Done():
		}
	}
}

func (t *trust) refresh() (failure *Error) {
	t.mu.Lock()
	t.running, t.next = t.next, make(chan struct{})
	select {
	case <-t.wake:
	default:
	}
	t.mu.Unlock()

	if err := t.load(); err != nil {
		failure = asUnavailable(err)
	}

	t.mu.Lock()
	defer t.mu.Unlock()
	t.failure = failure
	if failure == nil || failure.Code != CodeBundleUnavailable {
		t.refusal = failure
	}
	close(t.running)
	t.running = nil
	return failure
}

// askForRefresh returns what is closed at the end of a refresh that has not yet begun.
func (t *trust) askForRefresh() <-chan struct{} {
	t.mu.Lock()
	defer t.mu.Unlock()
	select {
	case t.wake <- struct{}{}:
	default:
	}
	return t.next
}

func (t *trust) await(ctx context.Context, done <-chan struct{}) error {
	// Where there is nothing to wait for, a context that has ended must not win by chance.
	select {
	case <-done:
		return nil
	default:
	}
	select {
	case <-done:
		return nil
	case <-ctx.Done():
		return asUnavailable(ctx.Err())
	case <-t.life.Done():
		return asUnavailable(errClosed)
	}
}

func (t *trust) current() (held standing, running <-chan struct{}) {
	t.mu.RLock()
	defer t.mu.RUnlock()
	return t.standing, t.running
}

// revocations fails unless there is a bundle that may be relied on now.
func (t *trust) revocations(ctx context.Context) (*revocationList, error) {
	if err := t.await(ctx, t.first); err != nil {
		return nil, err
	}
	options := &t.options
	held, running := t.current()
	// A refresh is overdue if it hangs, or if the process was frozen.
	if held.list != nil && held.failure == nil &&
		options.Now().Sub(held.confirmedAt.Add(options.RefreshInterval)) > options.MaxOffline {
		if running == nil {
			running = t.askForRefresh()
		}
		if err := t.await(ctx, running); err != nil {
			return nil, err
		}
		held, _ = t.current()
	}
	now := options.Now()
	switch {
	case t.life.Err() != nil:
		return nil, asUnavailable(errClosed)
	case held.refusal != nil:
		return nil, held.refusal
	case held.list == nil:
		return nil, held.failure
	case now.Sub(held.list.issuedAt) > options.MaxBundleAge:
		return nil, refuse(CodeBundleTooOld, "The bundle was issued over %.0f s ago", options.MaxBundleAge.Seconds())
	case held.failure != nil && now.Sub(held.confirmedAt) > options.MaxOffline:
		return nil, held.failure
	}
	return held.list, nil
}

func (t *trust) currentKeys() keySet {
	t.mu.RLock()
	defer t.mu.RUnlock()
	return t.keys
}

// key waits for the next fetch rather than fail on an unknown id, so a rotation refuses no good token.
func (t *trust) key(ctx context.Context, keyID string) (*publicKey, error) {
	if known := t.currentKeys().find(keyID); known != nil {
		return known, nil
	}
	if err := t.await(ctx, t.askForKeys()); err != nil {
		return nil, err
	}
	if fetched := t.currentKeys().find(keyID); fetched != nil {
		return fetched, nil
	}
	return nil, refuse(CodeUnknownKey, "The token's key is not among the issuer's")
}

// askForKeys returns what is closed at the end of a fetch that has not yet begun.
func (t *trust) askForKeys() <-chan struct{} {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.nextKeyFetch == nil {
		t.nextKeyFetch = make(chan struct{})
		go t.fetchKeysAt(t.keysAskedAt.Add(keyFetchGap), t.nextKeyFetch)
	}
	return t.nextKeyFetch
}

func (t *trust) fetchKeysAt(due time.Time, done chan<- struct{}) {
	defer close(done)
	if sleep(t.life, time.Until(due)) != nil {
		return
	}
	t.mu.Lock()
	t.nextKeyFetch, t.keysAskedAt = nil, time.Now()
	t.mu.Unlock()
	ctx, cancel := withDeadline(t.life)
	defer cancel()
	// A failure leaves the key unknown. It is for the next refresh to report.
	_ = t.fetchKeys(ctx)
}
