"""Epochs of two levels of a condition, from one simulated head."""

from dataclasses import replace

import mne
import numpy as np

SFREQ_HZ = 100


def changed(head, area="V2", delay_ms=0.0, gain=1.0, phase_deg=0.0):
    """Return the head with one area later, stronger or turned."""
    old = head.areas[area]
    new = old.model_copy(
        update={"latency_ms": old.latency_ms + delay_ms, "phase_deg": old.phase_deg + phase_deg}
    )
    gains = np.where(np.array(list(head.areas)) == area, gain, 1)
    return replace(head, areas=head.areas | {area: new}, field=head.field * gains)


def reseeded(head, *seed):
    return replace(head, random=lambda purpose: np.random.default_rng([*seed, len(purpose)]))


def level_epochs(heads, counts=(8, 4), seed=0, noise=1.0):
    """Return an Epochs for each head. Together they are as noisy as all the task's trials."""
    parts = []
    for number, (head, count) in enumerate(zip(heads, counts, strict=True)):
        loudness = noise * np.sqrt(sum(counts) / count)
        part = reseeded(head, seed, number).epochs(count, SFREQ_HZ, loudness)
        part.metadata["attention"] = "abc"[number]
        parts.append(part)
    return parts


def joined(parts):
    return mne.concatenate_epochs(parts, verbose="error")
