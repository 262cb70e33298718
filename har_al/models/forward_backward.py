"""The forward-backward algorithm, compiled by numba. Each step depends on the last, so it runs on the CPU."""

import numpy as np

from har_al.signals.jit import compiled


@compiled
def forward_backward(evidence: np.ndarray, transitions: np.ndarray, first: np.ndarray, posterior: np.ndarray) -> None:
    """Fill `posterior`, shaped (step, state) like `evidence`. A new sequence begins wherever `first` is true."""
    steps, states = evidence.shape
    for step in range(steps):
        total = 0.0
        for state in range(states):
            prior = 1.0
            if not first[step]:
                prior = 0.0
                for before in range(states):
                    prior += posterior[step - 1, before] * transitions[before, state]
            posterior[step, state] = prior * evidence[step, state]
            total += posterior[step, state]
        for state in range(states):
            posterior[step, state] /= total

    backward, ahead = np.ones(states), np.ones(states)
    for step in range(steps - 1, -1, -1):
        total = 0.0
        for state in range(states):
            total += posterior[step, state] * backward[state]
        for state in range(states):
            posterior[step, state] *= backward[state] / total
            ahead[state] = backward[state] * evidence[step, state] / total
        total = 0.0
        for state in range(states):
            backward[state] = 1.0
            if not first[step]:
                backward[state] = 0.0
                for after in range(states):
                    backward[state] += transitions[state, after] * ahead[after]
            total += backward[state]
        for state in range(states):
            backward[state] /= total
