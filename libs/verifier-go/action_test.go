package verifier

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"strconv"
	"testing"
	"time"
)

func TestConstraintsOnGoValues(t *testing.T) {
	type vendor string
	constraints := parseObject([]byte(`{"max_amount": 0.1, "allowed_ids": [7, "a", 9007199254740992],
		"exclude_hosts": ["db1", 0, 1000000], "count": 3}`))
	for _, each := range []struct {
		constraint, parameter string
		value                 any
		met                   bool
	}{
		{"max_amount", "amount", -1, true},
		{"max_amount", "amount", float32(0.1), true},
		{"max_amount", "amount", json.Number("0.1"), true},
		{"max_amount", "amount", json.Number("one"), false},
		{"max_amount", "amount", uint8(1), false},
		{"max_amount", "amount", math.NaN(), false},
		{"max_amount", "amount", math.Inf(-1), false},
		{"max_amount", "Amount", 0, false},
		{"count", "count", int64(3), true},
		{"count", "count", object{}, false},
		{"allowed_ids", "ids", []int{7}, true},
		{"allowed_ids", "ids", []vendor{"a"}, true},
		{"allowed_ids", "ids", []string(nil), false},
		{"allowed_ids", "id", int64(9007199254740993), false},
		{"exclude_hosts", "hosts", []string{"db2"}, true},
		{"exclude_hosts", "host", []byte("db1"), false},
		{"exclude_hosts", "host", "\uFEFFDB1", false},
		{"exclude_hosts", "host", "1000000", false},
		{"exclude_hosts", "host", math.Copysign(0, -1), false},
		{"exclude_hosts", "host", nil, false},
	} {
		if isMet(each.constraint, constraints[each.constraint], object{each.parameter: each.value}) != each.met {
			t.Errorf("wrong for %+v", each)
		}
	}
}

func TestActionRefusalsUseNothingUp(t *testing.T) {
	i := newIssuer(t)
	v := start(t, i.options())
	r := request("/", "Bearer "+i.actionToken(object{"apr": []any{object{"approver_id": "ann", "approved_at": "2027-01-15T08:00:00Z"}}}))
	_, err := v.VerifyActionRequest(r, ActionDemand{Action: "pay", Subject: new(string)})
	wantCode(t, err, CodeSubjectMismatch)
	_, err = v.VerifyActionRequest(r, ActionDemand{Action: "pay", Payload: []byte{}})
	wantCode(t, err, CodePayloadMismatch)
	broken := errors.New("broken")
	policy := func(context.Context, *ActionClaims) (bool, error) { return true, broken }
	if _, err = v.VerifyActionRequest(r, ActionDemand{Action: "pay", Policy: policy}); !errors.Is(err, broken) {
		t.Errorf("got %v", err)
	}
	claims, err := v.VerifyActionRequest(r, ActionDemand{Action: "pay"})
	wantCode(t, err, ok)
	if approval := claims.Approvals[0]; approval.ApproverID != "ann" || approval.ApprovedAt.Unix() != testNow {
		t.Errorf("got %+v", approval)
	}
}

func TestRedisReplayStore(t *testing.T) {
	i := newIssuer(t)
	set, down := map[string]time.Duration{}, error(nil)
	store := RedisReplayStore{SetNX: func(_ context.Context, key string, ttl time.Duration) (bool, error) {
		_, present := set[key]
		set[key] = ttl
		return !present, down
	}}
	options := i.options()
	options.ReplayStore = store
	v := start(t, options)
	use := func(changes object, want Code) {
		t.Helper()
		_, err := v.VerifyAction(t.Context(), Presentation{Token: i.actionToken(changes)}, ActionDemand{Action: "pay"})
		wantCode(t, err, want)
	}
	use(object{"jti": "near", "exp": testNow + 10}, ok)
	use(object{"jti": "near", "exp": testNow + 10}, CodeTokenAlreadyUsed)
	use(object{"jti": "far", "exp": 1e300}, ok)
	must(store.Claim(t.Context(), "brief", 0))
	if set["replay:action near"] != 70*time.Second || set["replay:action far"] != maxTTL || set["replay:brief"] != time.Millisecond {
		t.Errorf("got %v", set)
	}
	down = errors.New("down")
	use(nil, CodeReplayStoreUnavailable)
	if _, err := (RedisReplayStore{}).Claim(t.Context(), "key", time.Second); err == nil {
		t.Error("a store with no SetNX gave no error")
	}
}

func TestFullMemoryReplayStoreForgetsNothingEarly(t *testing.T) {
	t.Parallel()
	var c clock
	store := &MemoryReplayStore{Now: c.now}
	for n := range maxReplayKeys {
		must(store.Claim(t.Context(), strconv.Itoa(n), time.Minute))
	}
	if isFirst, err := store.Claim(t.Context(), "more", time.Minute); isFirst || err == nil {
		t.Errorf("a full store answered %v, %v", isFirst, err)
	}
	if must(store.Claim(t.Context(), "0", time.Minute)) {
		t.Error("a key was claimed twice")
	}
	c.Add(60)
	if !must(store.Claim(t.Context(), "0", time.Minute)) {
		t.Error("a key outlived its time")
	}
}

func TestPolicyThatOutlastsTheToken(t *testing.T) {
	i := newIssuer(t)
	slow := func(context.Context, *ActionClaims) (bool, error) {
		i.Add(41)
		return true, nil
	}
	token := i.actionToken(object{"exp": testNow + 10})
	_, err := start(t, i.options()).VerifyAction(t.Context(), Presentation{Token: token}, ActionDemand{Action: "pay", Policy: slow})
	wantCode(t, err, CodeTokenExpired)
}
