package verifier

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"math"
	"sync"
	"time"
)

const (
	maxReplayKeys = 1_000_000
	sweepInterval = 10 * time.Second
	// maxTTL keeps a far expiry from overflowing into a time to live that has already passed.
	maxTTL = 100 * 365 * 24 * time.Hour
)

// ReplayStore notes what may be used only once. All replicas of a service must share one.
type ReplayStore interface {
	// Claim returns true for the first caller only, until ttl has passed.
	// It must be atomic, and return an error if it cannot tell.
	Claim(ctx context.Context, key string, ttl time.Duration) (bool, error)
}

// MemoryReplayStore is a [ReplayStore] for one process. It forgets at a restart. Its zero value is ready for use.
type MemoryReplayStore struct {
	// Now stands in for [time.Now].
	Now func() time.Time

	mu      sync.Mutex
	ends    map[string]time.Time
	sweepAt time.Time
}

// Claim implements [ReplayStore]. It fails while a million keys are in use.
func (s *MemoryReplayStore) Claim(_ context.Context, key string, ttl time.Duration) (bool, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := time.Now()
	if s.Now != nil {
		now = s.Now()
	}
	if s.ends == nil {
		s.ends = map[string]time.Time{}
	}
	if !now.Before(s.sweepAt) {
		maps.DeleteFunc(s.ends, func(_ string, end time.Time) bool { return !end.After(now) })
		s.sweepAt = now.Add(sweepInterval)
	}
	if s.ends[key].After(now) {
		return false, nil
	}
	// Forgetting a key early would allow a replay.
	if len(s.ends) >= maxReplayKeys {
		return false, errors.New("the replay store is full")
	}
	s.ends[key] = now.Add(ttl)
	return true, nil
}

// RedisReplayStore is a [ReplayStore] over any Redis client. Its keys are those of the TypeScript verifier.
type RedisReplayStore struct {
	// SetNX runs `SET key "" PX ttl NX`, and says whether the key was set. ttl is whole milliseconds, and at least one.
	SetNX func(ctx context.Context, key string, ttl time.Duration) (bool, error)
	// Prefix goes before each key. Default: "replay:".
	Prefix string
}

// Claim implements [ReplayStore].
func (s RedisReplayStore) Claim(ctx context.Context, key string, ttl time.Duration) (bool, error) {
	if s.SetNX == nil {
		return false, errors.New("RedisReplayStore needs SetNX")
	}
	roundedUp := (ttl + time.Millisecond - 1).Truncate(time.Millisecond)
	return s.SetNX(ctx, cmp.Or(s.Prefix, "replay:")+key, max(roundedUp, time.Millisecond))
}

// useOnce refuses with the code if the key has been claimed before.
func (v *Verifier) useOnce(ctx context.Context, key string, ttlSeconds float64, code Code, what string) error {
	ttl := time.Duration(max(1, math.Ceil(min(ttlSeconds, maxTTL.Seconds())*1000))) * time.Millisecond
	isFirst, err := v.options.ReplayStore.Claim(ctx, key, ttl)
	if err != nil {
		return &Error{Code: CodeReplayStoreUnavailable, Message: "The replay store failed: " + err.Error(), cause: err}
	}
	if !isFirst {
		return refuse(code, "%s has been used before", what)
	}
	return nil
}
