import asyncio
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest
import redis
import redis.asyncio
from redis.backoff import NoBackoff
from redis.retry import Retry
from support import free_port, serving, verdict

from authority_verifier import ActionDemand, MemoryReplayStore, RedisReplayStore, _replay

PAY = ActionDemand(action="pay")


@pytest.fixture
def server(tmp_path):
    port = free_port()
    command = ["redis-server", "--bind", "127.0.0.1", "--port", str(port), "--save", ""]
    with (
        serving(command, port, tmp_path) as process,
        redis.Redis("127.0.0.1", port, retry=Retry(NoBackoff(), 0)) as client,
    ):
        yield SimpleNamespace(port=port, process=process, client=client)


def race(verifiers, token):
    with ThreadPoolExecutor(8) as pool:
        return Counter(pool.map(lambda verifier: verdict(verifier.verify_action, token, PAY), verifiers))


def test_one_thread_wins_in_memory(make, signer):
    assert race([make()] * 40, signer.action_token()) == {"ok": 1, "token_already_used": 39}


def test_a_full_memory_store_refuses_until_marks_lapse(monkeypatch, clock):
    monkeypatch.setattr(_replay, "_MAX_KEYS", 1)
    store = MemoryReplayStore(lambda: clock.now)
    assert [store.claim("a", 60), store.claim("a", 60)] == [True, False]
    with pytest.raises(RuntimeError, match="full"):
        store.claim("b", 60)
    clock.now += 60
    assert store.claim("b", 60)


def test_one_replica_wins_in_redis(make, signer, server):
    replicas = [make(replay_store=RedisReplayStore(server.client)) for _ in range(2)]
    assert race(replicas * 20, signer.action_token(jti="j")) == {"ok": 1, "token_already_used": 39}
    assert 3_000_000 < server.client.pttl("replay:action j") <= 3_660_000


def test_an_asynchronous_redis_client(make, signer, server):
    async def run():
        async with redis.asyncio.Redis(host="127.0.0.1", port=server.port) as client:
            verifier, token = (
                make(replay_store=RedisReplayStore(client, "own:")),
                signer.action_token(jti="j"),
            )
            await verifier.verify_action_async(token, PAY)
            server.was_noted = server.client.exists("own:action j")
            await verifier.verify_action_async(token, PAY)

    assert verdict(asyncio.run, run()) == "token_already_used"
    assert server.was_noted


def test_no_action_while_redis_is_down(make, signer, server):
    verifier = make(replay_store=RedisReplayStore(server.client))
    server.process.kill()
    server.process.wait()
    assert verdict(verifier.verify_action, signer.action_token(), PAY) == "replay_store_unavailable"


def test_blocking_stores_and_policies_run_off_the_loop(make, signer):
    threads = []

    def note(*_):
        threads.append(threading.current_thread())
        return True

    verifier = make(replay_store=SimpleNamespace(claim=note))
    asyncio.run(verifier.verify_action_async(signer.action_token(), ActionDemand(action="pay", policy=note)))
    assert len(threads) == 2
    assert threading.current_thread() not in threads
