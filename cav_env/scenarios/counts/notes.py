"""What a user should know of their counts: which were left out or lost, and how far neighbours disagree."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from cav_env.scenarios.counts.flows import COMING, LEAVING, MOVEMENTS, Counts, spans_text
from cav_env.utils.dates import moment_text, span_text
from cav_env.world.geometry import EAST


def count_notes(counts: Counts) -> tuple[str, ...]:
    disagreements = (note for link in counts.links() for note in _disagreement(counts, *link))
    return (*_unplaced(counts), *_losses(counts), *disagreements)


def _unplaced(counts: Counts) -> Iterator[str]:
    for name, rows in counts.rows.items():
        vehicles: dict[str, float] = defaultdict(float)
        for when in filter(rows.__contains__, counts.moments):
            for movement, count in rows[when].unplaced:
                vehicles[movement] += count
        if vehicles:
            total, listing = sum(vehicles.values()), (f"{count:,g} in {own}" for own, count in vehicles.items())
            yield (
                f"intersection {name} counted {total:,g} vehicle{'s' * (total != 1)} from "
                f"{span_text(counts.moments.start, counts.moments.stop)} in movements that the road does not have, "
                f"which are left out: {', '.join(listing)}"
            )


def _losses(counts: Counts) -> Iterator[str]:
    for junction, name in enumerate(counts.names):
        together: dict[tuple[int, ...], list[str]] = {}
        for movement, lost in zip(MOVEMENTS, counts.lost[:, junction].T, strict=True):
            if lost.any():
                together.setdefault(tuple(np.array(counts.moments)[lost].tolist()), []).append(movement)
        for moments, movements in together.items():
            yield (
                f"intersection {name} lost its {', '.join(movements)} counts from "
                f"{spans_text(moments, counts.interval)}; they are estimated from the nearest that it has"
            )


def _disagreement(counts: Counts, sender: int, receiver: int, heading: int) -> Iterator[str]:
    """Only real counts are compared, in the intervals that are played."""
    out, into = np.s_[:, sender, heading == LEAVING], np.s_[:, receiver, heading == COMING]
    known = ~counts.lost[out].any(axis=1) & ~counts.lost[into].any(axis=1)
    sent, received = (counts.volumes[side].sum(axis=1)[known] for side in (out, into))
    if (sent == received).all():
        return
    worst = int(np.abs(received - sent).argmax())
    share = f" ({received.sum() / sent.sum() - 1:+.1%})" if sent.sum() else ""
    yield (
        f"{'eastbound' if heading == EAST else 'westbound'} counts disagree: {sent.sum():,.0f} vehicles leave "
        f"intersection {counts.names[sender]} and {received.sum():,.0f} reach {counts.names[receiver]}{share}"
        f"{'' if known.all() else ', lost counts left out'}; at worst {sent[worst]:,.0f} and {received[worst]:,.0f}, "
        f"at {moment_text(counts.moments[np.flatnonzero(known)[worst]])}"
    )
