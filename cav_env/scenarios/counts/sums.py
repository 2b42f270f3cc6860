"""One interval's count of each movement, from the file's figures for classes and lanes, with nobody counted twice."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from cav_env.scenarios.counts.blocks import Row
from cav_env.scenarios.counts.columns import Slot
from cav_env.scenarios.counts.flows import MOVEMENTS, Interval
from cav_env.scenarios.counts.headings import CYCLES, PEDESTRIANS, TOTAL
from cav_env.utils.errors import InputError

PLAIN = tuple(map(Slot, MOVEMENTS))


class Sums:
    """For one intersection. What its other intervals have tells a lost figure from one that does not exist."""

    def __init__(self, rows: Iterable[Row], by_row: bool, block_classes: dict[str, int]) -> None:
        self._counted: set[Slot] = set()
        zeros = False
        for row in rows:
            if not self._counted.issuperset(row.slots):
                self._counted.update(slot for slot, n in zip(row.slots, row.counts, strict=True) if n is not None)
            zeros = zeros or 0 in row.counts
        self._sparse = by_row and not zeros  # such systems write no row where they saw nobody
        self._blocks = block_classes
        self._in_blocks = [slot for slot in self._counted if slot.vehicles in block_classes and len(block_classes) > 1]
        self._movements = {slot.movement for slot in self._counted if slot.vehicles != CYCLES}
        self.remarks: dict[str, None] = {}

    def interval(self, rows: Sequence[Row]) -> tuple[Interval, tuple[int, int] | None]:
        """And the lines of two rows that give different figures for one thing, if any do."""
        if len(rows) == 1 and rows[0].slots == PLAIN and not self._in_blocks:
            return Interval(rows[0].counts), None
        clash = None
        figures: dict[Slot, tuple[float | None, Row]] = {}
        for row in rows:
            for slot, count in zip(row.slots, row.counts, strict=True):
                known, earlier = figures.setdefault(slot, (count, row))
                if known != count and slot.movement in MOVEMENTS and slot.vehicles != CYCLES:
                    clash = clash or (earlier.line, row.line)
        classes: dict[str, dict[str, float | None]] = defaultdict(dict)
        lacking = {slot: None for slot in self._in_blocks if slot not in figures and slot.vehicles}
        for slot, count in ({slot: count for slot, (count, _) in figures.items()} | lacking).items():
            if slot in self._counted:
                so_far = classes[slot.movement].get(slot.vehicles, 0.0)
                classes[slot.movement][slot.vehicles] = None if count is None or so_far is None else so_far + count
        sums = {movement: self._sum(movement, classes.get(movement, {})) for movement in self._movements}
        unplaced = {name: count for name in classes if name not in MOVEMENTS and (count := sums.get(name))}
        return Interval(tuple(map(sums.get, MOVEMENTS)), tuple(unplaced.items())), clash

    def _sum(self, movement: str, classes: dict[str, float | None]) -> float | None:
        cycles = classes.pop(CYCLES, None) or 0.0
        if not classes:
            if self._sparse and movement in MOVEMENTS:
                self.remarks["no row has a count of 0, so a movement with no row is taken to have had nobody"] = None
            return 0.0 if self._sparse else None
        whole = next((name for name in (TOTAL, "") if name in classes), None)
        parts = {name: count for name, count in classes.items() if name not in (TOTAL, "")}
        if sum(not name.endswith(TOTAL) for name in parts) > 1:  # beside their parts, subtotals say nothing new
            parts = {name: count for name, count in parts.items() if not name.endswith(TOTAL)}
        summed = None if None in parts.values() or not parts else sum(filter(None, parts.values()), 0.0)
        if whole is None or (total := classes[whole]) is None:
            return summed if whole != "" else None
        if summed is not None and total in (summed, summed + cycles):
            return summed
        if parts and not whole:
            if "" in self._blocks and set(self._blocks) - {"", CYCLES, PEDESTRIANS}:
                raise InputError(
                    f"the block at row {self._blocks['']} may be a class or the total of the other blocks: write its "
                    "class, or Total, alone in a row above it"
                )
            self.remarks["a movement's count with no class is taken to include those that have one"] = None
        return total
