"""Two vehicles that could touch may be a leader and its follower. This module works out the gap that those need.

On a bend or at a fork they touch although their fronts are more than the leader's length apart along the way. That
excess is the *overhang*. Each is noted for a lane that the follower is sure to look at, and for the leader's size.
"""

import collections

import numpy as np

from cav_env.scenarios.roads.stretches import Stretch
from cav_env.scenarios.roads.sweeps import SPACING, Body, Sweep
from cav_env.world.limits import REFERENCE_LENGTH

_SLIGHT_OVERHANG = 0.5  # An overhang of up to this many metres may as well be kept along the whole of a link.
# An overhang may be as long as the leader, but only this many metres to a follower that has yet to merge behind it.
# Two that touch beyond that are in a conflict.
_MOST_AFTER_A_MERGE = 2.5


class Overhangs:
    def __init__(self) -> None:
        # These map a movement and a leader's body to its overhang in the movement's own lane and in its fork's, and to
        # the position up to which the body keeps to the fork's lane.
        self.on_movements, self.at_forks, self.fork_ends = (
            collections.defaultdict[tuple[Stretch, Body], float](float) for _ in range(3)
        )
        # A link has rows of a leader's body, the places of its rear plus the reference length, and its overhangs there.
        self._on_links = collections.defaultdict[Stretch, list[tuple[Body, np.ndarray, np.ndarray]]](list)

    def within(self, stretch: Stretch, body: Body, start: float, end: float) -> float:
        """Return the largest overhang of a leader in a section of a stretch."""
        if stretch.before is not None:
            return self.on_movements[stretch, body]
        notes = ((at, extra) for each, at, extra in self._on_links[stretch] if each == body)
        within = (extra[(at >= start - SPACING) & (at <= end + SPACING)] for at, extra in notes)
        return max((float(each.max(initial=0.0)) for each in within), default=0.0)

    def sharp_until(self, link: Stretch) -> float:
        """Return how far along a link a leader has a large overhang, to a follower in the bend before it."""
        near = (at[(extra > _SLIGHT_OVERHANG) & (at <= REFERENCE_LENGTH)] for _, at, extra in self._on_links[link])
        return max((float(each.max()) + 2.0 * SPACING for each in near if len(each)), default=0.0)

    def note(self, ahead: Sweep, behind: Sweep, leaders: np.ndarray, followers: np.ndarray) -> np.ndarray:
        """Note the overhangs among these pairs of positions, and return which are a leader and its follower."""
        way, chain, body = behind.stretch, ahead.chain, ahead.body
        tails, onward = leaders - body.excess, dict(zip(chain, list(chain)[1:], strict=False))
        merged = tails >= chain[way.after] if way.after in chain else np.zeros(len(leaders), bool)
        if way in chain:
            start, in_line = chain[way], True
        elif way.before in onward:
            start, in_line = chain[onward[way.before]], True
        elif way.after in chain:
            start, in_line = chain[way.after] - way.length, False
        else:
            return merged
        gaps = np.round(leaders - start - followers, 6)
        extra = np.round(gaps + SPACING - body.length, 6)
        following = (
            (in_line | merged)
            & (gaps >= 0.0)
            & (extra <= np.where(merged, _MOST_AFTER_A_MERGE, max(body.length, _MOST_AFTER_A_MERGE)))
        )
        if way.after is not None and way not in chain and in_line:  # The two have taken different ways out of a link.
            self._note_fork(onward[way.before or way], body, leaders[following] - start, extra[following])
            self._note_fork(way, behind.body, followers[following], np.zeros(0))
        elif way.after is not None:
            on_the_link, before_it = following & merged, following & ~merged
            self._note_link(way.after, body, tails[on_the_link] - (start + way.length), extra[on_the_link])
            self.on_movements[way, body] = float(extra[before_it].max(initial=self.on_movements[way, body]))
        elif way not in onward:
            self._note_link(way, body, tails[following] - start, extra[following])
        elif way.forks:
            self._note_fork(onward[way], body, leaders[following] - chain[onward[way]], extra[following])
        else:
            key = onward[way], body
            self.on_movements[key] = float(extra[following].max(initial=self.on_movements[key]))
        return following

    def _note_link(self, link: Stretch, body: Body, tails: np.ndarray, extra: np.ndarray) -> None:
        if (counted := extra > 0.0).any():
            self._on_links[link].append((body, tails[counted].clip(0.0, link.length), extra[counted]))

    def _note_fork(self, movement: Stretch, body: Body, fronts: np.ndarray, extra: np.ndarray) -> None:
        key = movement, body
        self.at_forks[key] = float(extra.max(initial=self.at_forks[key]))
        self.fork_ends[key] = float((fronts + SPACING).max(initial=self.fork_ends[key]))
