"""Fixed worlds in which every sensor has the same law under clear, as on different routes."""

from dataclasses import replace
from hashlib import blake2b

import numpy as np

from jadefuse.common import Array
from jadefuse.environment.fusing import DesignFusion, WorldsPart
from jadefuse.environment.model import Design
from jadefuse.environment.worlds import Worlds
from jadefuse.sequential.problem import CLEAR, THREAT


def distinct_under_clear(design: Design, worlds: Worlds) -> Worlds:
    """One world of each kind, with the probability of all that are like it. None has a threat."""
    worlds = worlds.pick(np.flatnonzero(worlds.probability[CLEAR]))
    _, first, kind = np.unique(_kinds(design, worlds), return_index=True, return_inverse=True)
    under_clear = np.bincount(kind, weights=worlds.probability[CLEAR])
    return replace(worlds.pick(first), probability=np.array([under_clear, 0 * under_clear]))


def carried_into_a_threat(fusion: DesignFusion, distinct: Worlds, *, into: WorldsPart) -> Array:
    """[hidden state, past hidden state]: `DesignFusion.carried_over`, from `distinct` worlds.

    Each past world takes the weights of the one that stands for it, scaled to its own share.
    """
    past = fusion.past_of(into)
    is_alike = _kinds(fusion.design, past.fixed)[:, np.newaxis] == _kinds(fusion.design, distinct)
    own_share = past.chain.by_fixed_state(past.chain.initial[CLEAR])[:, np.newaxis]
    share_of_kind = distinct.probability[CLEAR] / distinct.probability[CLEAR].sum()
    copies = np.kron(is_alike * own_share / share_of_kind, np.eye(past.chain.changing))
    return np.asarray(fusion.carried_over(past, into=into)[THREAT] @ copies)


def _kinds(design: Design, worlds: Worlds) -> Array:
    """[world]: a digest of the sensors' laws under clear, in every changing state."""
    kinds = []
    for world in range(len(worlds)):
        digest = blake2b(digest_size=16)
        for sensor in design.actual_sensors.values():
            states = tuple(
                worlds.states[name][world] if name in worlds.states else slice(None)
                for name in sensor.conditions
            )
            digest.update(sensor.matrices[states][..., CLEAR, :].tobytes())
        kinds.append(digest.hexdigest())
    return np.array(kinds)
