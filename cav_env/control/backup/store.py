"""The store is the memory of the backup plans, which grows with the number of vehicles on the road.

An environment's `slots` is by default a bound that is never reached. Slots are handed out lowest first, so the arrays
need to reach only as far as the highest slot in use.
"""

from cav_env.control.backup.plans import BackupPlans, Backups, new_backup_plans, new_scratch
from cav_env.sim.traffic import Traffic
from cav_env.world.path_table import PathTable

_FIRST_ROOM = 16  # slots


class BackupStore:
    """A store holds the plans of all worlds, and a scratch for each thread. Its size never changes a result."""

    def __init__(self, shape: tuple[int, int], path_table: PathTable, threads: int = 1) -> None:
        (worlds, self._slots), self._path_table = shape, path_table
        self.room = min(_FIRST_ROOM, self._slots)
        self.plans = new_backup_plans(worlds, self.room, path_table)
        self._scratches = [new_scratch(self.room, path_table) for _ in range(threads)]

    def fitted(self, traffic: Traffic) -> BackupPlans:
        """Return the plans, grown to have a place for every vehicle that is shown. Kernels do not check indices."""
        if self.room < self._slots:
            needed = int(traffic.order[:, : traffic.clocks["shown"].max()].max(initial=0)) + 1
            if needed > self.room:
                self._grow(min(needed + needed // 4, self._slots))
        return self.plans

    def for_thread(self, thread: int) -> Backups:
        """Return the plans with one thread's scratch. They must have been `fitted` to the present traffic."""
        return Backups(self.plans, self._scratches[thread])

    def _grow(self, room: int) -> None:
        larger = new_backup_plans(len(self.plans.statuses), room, self._path_table)
        for field in BackupPlans._fields:
            getattr(larger, field)[:, : self.room] = getattr(self.plans, field)
        self.plans, self.room = larger, room
        # For the legs behind its vehicle, a trial keeps the timings of the trial before, so those carry over.
        self._scratches = [new_scratch(room, self._path_table)._replace(trial=old.trial) for old in self._scratches]
