"""A simulated policy: each trial's L, and the row of the table that it takes after each look.

Like `trials`, this is a check on the solvers and imports none of them. Steps count from 0.
"""

import numpy as np

from jadefuse.common import TIE, Array
from jadefuse.stopping_rules import Policy


class PolicyTrials:
    """A batch of trials under a policy. It is played as `StagedTrials` is."""

    def __init__(self, policy: Policy, *, networks: int, trials: int) -> None:
        self._policy, self._networks = policy, networks
        self.running: list[Array] = []
        """For each network, the trials that look through it at the next step."""
        self.alarmed = np.zeros((networks, trials), dtype=bool)
        self.time = np.zeros((networks, trials), dtype=int)
        """[network, trial]: the number of looks. Every row is the same, as in `alarmed`."""
        self._log_ratio = np.zeros(trials)
        self._act(np.arange(trials), looks=0)

    def looking(self, network: int, step: int) -> Array:
        """The trials that a network observes at this step. A policy never waits."""
        return self.running[network]

    def observe(self, network: int, step: int, *, decisions: Array, evidence: Array) -> None:
        """Take one decision for each running trial. `evidence` is each decision's log ratio."""
        trials = self.running[network]
        uncertain = np.isfinite(self._log_ratio[trials])  # L stays at 0 or infinity
        self._log_ratio[trials[uncertain]] += evidence[decisions[uncertain]]

    def test(self, step: int) -> None:
        """Take the table's action in each trial that has just looked."""
        self._act(np.concatenate(self.running), looks=step + 1)

    def force(self) -> None:
        """Nothing is left to force: the table's last step only dismisses and alarms."""

    def _act(self, trials: Array, *, looks: int) -> None:
        from_ratios, actions = self._policy.from_ratios[looks], self._policy.actions[looks]
        taken = np.full(len(trials), actions[0])
        for from_ratio, action in zip(from_ratios[1:], actions[1:], strict=True):
            taken[self._log_ratio[trials] >= np.log(from_ratio) - TIE] = action
        self.alarmed[:, trials[taken == Policy.ALARM]] = True
        self.time[:, trials] = looks
        self.running = [trials[taken == network] for network in range(self._networks)]
