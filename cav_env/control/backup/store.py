"""The memory of the backup plans, which grows with the vehicles on the road.

`slots` is by default a bound that is never reached. Slots are handed out lowest first, so the arrays need reach only to
the highest in use.
"""

from cav_env.control.backup.plans import BackupPlans, new_backup_plans, new_scratch
from cav_env.sim.traffic import Traffic
from cav_env.world.path_table import PathTable

_FIRST_ROOM = 16  # slots


class BackupStore:
    """The plans of all worlds, and a scratch for each thread. Their size never changes a result."""

    def __init__(self, worlds: int, slots: int, path_table: PathTable, threads: int = 1) -> None:
        self._slots, self._path_table = slots, path_table
        self.room = min(_FIRST_ROOM, slots)
        self.plans = new_backup_plans(worlds, self.room, path_table)
        self.scratches = [new_scratch(self.room, path_table) for _ in range(threads)]

    def fitted(self, traffic: Traffic) -> BackupPlans:
        """The plans, with a place for every vehicle that is shown. Kernels do not check their indices."""
        if self.room < self._slots:
            needed = int(traffic.order[:, : traffic.clocks["shown"].max()].max(initial=0)) + 1
            if needed > self.room:
                self._grow(min(needed + needed // 4, self._slots))
        return self.plans

    def _grow(self, room: int) -> None:
        larger = new_backup_plans(len(self.plans.heads), room, self._path_table)
        for new, old in zip(larger, self.plans, strict=True):
            new[:, : self.room] = old
        self.plans, self.room = larger, room
        # A plan takes over the marks of legs that are behind it from the one tried before.
        olds, self.scratches = self.scratches, [new_scratch(room, self._path_table) for _ in self.scratches]
        for scratch, before in zip(self.scratches, olds, strict=True):
            scratch.marks[0] = before.marks[0]
