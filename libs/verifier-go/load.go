package verifier

import (
	"context"
	"errors"
	"fmt"
	"time"
)

const (
	// Long enough for an export to replace its last file after its first.
	secondLook      = 200 * time.Millisecond
	maxFuture       = 5 * time.Minute
	refreshDeadline = 25 * time.Second
)

var errDeadline = fmt.Errorf("the refresh took over %v", refreshDeadline)

func withDeadline(ctx context.Context) (context.Context, context.CancelFunc) {
	return context.WithTimeoutCause(ctx, refreshDeadline, errDeadline)
}

// load is the work of one refresh.
func (t *trust) load() error {
	ctx, cancel := withDeadline(t.life)
	defer cancel()
	err := t.loadOnce(ctx)
	// The files, or the bundle and the keys, may have been caught between two editions.
	var refusal *Error
	if errors.As(err, &refusal) && sleep(ctx, secondLook) == nil {
		return t.loadOnce(ctx)
	}
	return err
}

func (t *trust) loadOnce(ctx context.Context) error {
	confirmedAt := t.options.Now()
	held, _ := t.current()
	if held.refusal != nil {
		held.version = ""
	}
	offered, err := interruptible(ctx, func() (*bundleFiles, error) { return t.source.bundle(ctx, held.version) })
	if err != nil {
		return err
	}
	// After the bundle, so that the key which signed it is among them.
	if err := t.fetchKeys(ctx); err != nil {
		return err
	}
	list, version := held.list, held.version
	if offered != nil {
		if list, err = t.take(ctx, offered); err != nil {
			return err
		}
		version = offered.version
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.list, t.version, t.confirmedAt = list, version, confirmedAt
	return nil
}

func (t *trust) fetchKeys(ctx context.Context) error {
	startedAt := time.Now()
	file, err := interruptible(ctx, func() ([]byte, error) { return t.source.keys(ctx) })
	if err != nil {
		return err
	}
	keys, err := readKeys(file)
	if err != nil {
		return err
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	// A slow answer must not replace a later one.
	if !startedAt.Before(t.keysFetchedAt) {
		t.keys, t.keysFetchedAt = keys, startedAt
	}
	return nil
}

func (t *trust) take(ctx context.Context, files *bundleFiles) (*revocationList, error) {
	offered, err := verifyBundle(files, t.currentKeys())
	if err != nil {
		return nil, err
	}
	issuer, stateFile := t.options.Issuer, t.options.StateFile
	if offered.Issuer != issuer {
		return nil, refuse(CodeBundleInvalid, "The bundle is that of %q", offered.Issuer)
	}
	if offered.issued().Sub(t.options.Now()) > maxFuture {
		return nil, refuse(CodeBundleInvalid, "The bundle is dated %s, ahead of this machine's clock", offered.IssuedAt)
	}
	// Read each time, since another process may have gone further. One that knows its own position can repair the file.
	var noted *position
	if stateFile != "" {
		noted, err = interruptible(ctx, func() (*position, error) { return readPosition(stateFile, issuer) })
		if err != nil && t.position == nil {
			return nil, err
		}
	}
	next, err := advance(offered, t.position, noted)
	if err != nil {
		return nil, err
	}
	// Noted before it is used. If that fails the old bundle must not serve on, since a newer one is known to exist.
	if err := t.save(next); err != nil {
		t.mu.Lock()
		defer t.mu.Unlock()
		t.list, t.version, t.failure = nil, "", asUnavailable(err)
		return nil, err
	}
	t.position = next
	return newRevocationList(offered, next.RevokedKeys), nil
}

func (t *trust) save(next *position) error {
	if t.options.StateFile == "" {
		return nil
	}
	// One write at a time, and Close waits for it, so that a late one cannot put an older position back.
	select {
	case t.saving <- struct{}{}:
	default:
		return errors.New("an earlier write of the state file has not ended")
	}
	ctx, cancel := withDeadline(context.Background())
	defer cancel()
	_, err := interruptible(ctx, func() (struct{}, error) {
		defer func() { <-t.saving }()
		return struct{}{}, writePosition(t.options.StateFile, next)
	})
	return err
}
