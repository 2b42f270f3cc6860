"""The programs of a road network's traffic lights, as its files define them. Times are in seconds."""

from typing import NamedTuple

STATIC, ACTUATED, DELAY_BASED, NEMA = range(4)
GREEN_LETTERS = "Gg"


class Phase(NamedTuple):
    state: str  # This has one of SUMO's letters for each link.
    duration: float
    shortest: float  # This and the next are the duration, unless the file gives others.
    longest: float
    successors: tuple[int, ...] = ()  # One of these phases comes next. Without any, the next in the list does.

    @property
    def is_green(self) -> bool:
        """A phase is a green one if it has a green link and no yellow one."""
        return any(letter in self.state for letter in GREEN_LETTERS) and "y" not in self.state.lower()


class Detection(NamedTuple):
    """These settings say how a program senses the traffic. The defaults are SUMO's."""

    longest_gap: float = 3.0  # An actuated green ends once its loops have seen nobody for this long.
    loop_time: float = 2.0  # A loop lies this long before the stop line, at the speed limit.
    passing_time: float = 1.9  # A queued vehicle is taken to need this long to pass the stop line.
    reach: float = 100.0  # A delay-based program sees this many metres up each lane.
    least_loss: float = 1.0  # It holds a green for a vehicle that has lost more time than this.
    stop_bar: float = 20.0  # A NEMA program's detectors cover this many metres before the stop line,
    left_stop_bar: float = 20.0  # or this many on a lane that is only for left turns.


class RingPhase(NamedTuple):
    """This is one place in a ring of a NEMA program."""

    phase: int  # This indexes the program's phases.
    side: int  # This is 0 on the main street's side of the barriers, and 1 on the other.
    extension: float
    yellow: float
    red: float
    min_recall: bool
    max_recall: bool


class Rings(NamedTuple):
    """A NEMA program runs two rings of phases at once. Each is listed so that it ends with its main phase."""

    rings: tuple[tuple[RingPhase, ...], ...] = ()
    cycle: float = 0.0  # This is 0 unless the program is coordinated.
    fixed_force_off: bool = False  # A phase may use the time that those before it left.
    offset_at_yellow: bool = False  # The offset marks the end of the main green, and not its start.


class Program(NamedTuple):
    """The first phase of a program starts at `offset` in the files' own time, or with the simulation if it is None."""

    name: str
    offset: float | None
    phases: tuple[Phase, ...]
    kind: int = STATIC
    detection: Detection = Detection()
    rings: Rings = Rings()
    variant: str = "0"  # This is SUMO's programID.
    ignored: tuple[str, ...] = ()  # These settings would change SUMO's timing, and are not modelled.
