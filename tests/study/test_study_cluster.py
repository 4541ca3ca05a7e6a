"""What is asked of jax.distributed. It is replaced here, so nothing connects or looks around."""

import jax
import pytest

from jaxsbo import InputError
from jaxsbo.study import cluster


@pytest.fixture
def calls(monkeypatch):
    made = []

    def initialize(coordinator, processes, process_id, **options):
        made.append((options["cluster_detection_method"], options["coordinator_bind_address"]))
        if coordinator is None:
            raise ValueError("coordinator_address should be defined.")

    monkeypatch.setattr(jax.distributed, "initialize", initialize)
    return made


def test_a_scheduler_alone_does_not_start_a_cluster(calls, monkeypatch):
    monkeypatch.setenv("SLURM_JOB_ID", "1")
    cluster.join(False, None, None, None)
    assert calls == []


def test_a_given_address_turns_detection_off_and_loopback_stays_on_loopback(calls):
    for address in ("127.0.0.1:4000", "localhost:4000", "[::1]:4000"):
        cluster.join(False, address, 2, 0)
        assert calls.pop() == ("deactivate", address)


def test_distributed_outside_a_cluster_says_what_to_do(calls):
    with pytest.raises(InputError, match=r"Found no cluster.*srun"):
        cluster.join(True, None, None, None)
    assert calls == [(None, None)]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("127.0.0.1:4000", None, None), "together"),
        ((None, 2, 0), "together"),
        (("127.0.0.1", 2, 0), "HOST:PORT"),
        (("127.0.0.1:4000", 2, 2), "--process-id from 0"),
        (("127.0.0.1:4000", 0, 0), "--processes must be 1 or more"),
    ],
)
def test_wrong_flags_are_refused(calls, arguments, message):
    with pytest.raises(InputError, match=message):
        cluster.join(False, *arguments)
    assert calls == []
