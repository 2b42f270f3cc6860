"""This module reads SUMO's `tlLogic` elements, from a network and from the additional files that replace them."""

import functools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from cav_env.scenarios.readers.source_file import SourceFile
from cav_env.scenarios.roads.light_programs import (
    ACTUATED,
    DELAY_BASED,
    NEMA,
    STATIC,
    Detection,
    Phase,
    Program,
    RingPhase,
    Rings,
)
from cav_env.scenarios.roads.street_map import StreetMap
from cav_env.scenarios.sumo.parsing import Attributes, amount, read_elements, required, seconds
from cav_env.utils.errors import InputError

_OFF = "off"
_KINDS = {"static": STATIC, "actuated": ACTUATED, "delay_based": DELAY_BASED, "NEMA": NEMA, _OFF: STATIC}
_LETTERS = frozenset("GgsoOyYru")
_DETECTION_KEYS = {
    "max-gap": "longest_gap",
    "detector-gap": "loop_time",
    "passing-time": "passing_time",
    "detectorRange": "reach",
    "minTimeloss": "least_loss",
    "detector-length": "stop_bar",
    "detector-length-leftTurnLane": "left_stop_bar",
}
_RING_KEYS = (
    *("ring1", "ring2", "barrierPhases", "barrier2Phases", "coordinatePhases", "minRecall", "maxRecall"),
    *("coordinate-mode", "total-cycle-length", "cycle-length", "fixForceOff", "controllerType"),
)
_DISPLAY_KEYS = ("show-detectors", "file", "freq", "whetherOutputState", "ignore-errors")
_CUSTOM_RULES = ("condition", "assignment", "function")
_CUSTOM_TIMES = ("earliestEnd", "latestEnd", "earlyTarget", "finalTarget")
_FOR_EVER = 1e9  # s


@dataclass
class _Logic:
    """This is one `tlLogic` element as it was written."""

    attributes: Attributes
    phases: list[Attributes] = field(default_factory=list)
    parameters: dict[str, str] = field(default_factory=dict)
    ignored: list[str] = field(default_factory=list)


class ProgramReader:
    """The reader is given every element of some files, and keeps for each light the program that SUMO would run.

    That is the one which was defined last. An element without phases only moves the offset of an existing program.
    """

    def __init__(self, known: Iterable[Program] = ()) -> None:
        self.programs = {program.name: program for program in known}
        self._logic: _Logic | None = None

    def start(self, tag: str, attributes: Attributes) -> None:
        if tag == "tlLogic":
            self._logic = _Logic(attributes)
        elif self._logic is not None and tag == "phase":
            self._logic.phases.append(attributes)
        elif self._logic is not None and tag == "param":
            self._logic.parameters[required(tag, attributes, "key")] = attributes.get("value", "")
        elif self._logic is not None and tag in _CUSTOM_RULES:
            self._logic.ignored.append(tag)

    def end(self, tag: str) -> None:
        if tag == "tlLogic" and self._logic is not None:
            logic, self._logic = self._logic, None
            name = required(tag, logic.attributes, "id")
            try:
                self._add(name, logic)
            except InputError as error:
                raise InputError(f"traffic light {name!r:.80}: {error}") from None

    def _add(self, name: str, logic: _Logic) -> None:
        variant, offset = logic.attributes.get("programID", "0"), _offset(logic.attributes.get("offset", "0"))
        if _OFF in (variant, logic.attributes.get("type")):
            self.programs[name] = Program(name, 0.0, (), variant=_OFF)
        elif logic.phases:
            self.programs[name] = _program(name, offset, logic)._replace(variant=variant)
        elif name not in self.programs:
            raise InputError("it needs phases")
        elif self.programs[name].variant == variant:
            self.programs[name] = self.programs[name]._replace(offset=offset)


def fitted(program: Program, links: int) -> Program:
    """Return a program whose phases have a letter for each of a light's links. A light that is off shows `o`."""
    if program.variant == _OFF:
        return program._replace(phases=(Phase("o" * links, _FOR_EVER, _FOR_EVER, _FOR_EVER),))
    if min(len(phase.state) for phase in program.phases) < links:
        raise InputError(f"traffic light {program.name!r} needs phases with a letter for each of its {links} links")
    return program


@functools.lru_cache(maxsize=4)
def programs_in_force(street_map: StreetMap, sources: tuple[SourceFile, ...]) -> tuple[Program, ...]:
    """Return the map's programs in their order, with those that these additional files replace."""
    reader = ProgramReader(street_map.programs)
    links = dict.fromkeys(reader.programs, 0)
    for each in street_map.connections:
        if each.signal >= 0:
            name = street_map.programs[each.signal].name
            links[name] = max(links[name], each.link + 1)
    for source in sources:
        if any("tlLogic".encode(encoding) in source.data for encoding in ("utf-8", "utf-16-le")):
            read_elements(source, "a SUMO additional file", None, reader.start, reader.end)
            try:
                for name in sorted(reader.programs.keys() - links.keys()):
                    raise InputError(f"traffic light {name!r:.80} does not exist in the network")
                reader.programs = {name: fitted(each, links[name]) for name, each in reader.programs.items()}
            except InputError as error:
                raise InputError(f"{source.name}: {error}") from None
    return tuple(reader.programs.values())


def program_notes(programs: Iterable[Program]) -> Iterator[str]:
    if ignored := sorted({setting for program in programs for setting in program.ignored}):
        yield f"settings of traffic lights that are ignored: {', '.join(ignored)}"


def _offset(text: str) -> float | None:
    text = text.strip()
    if text == "begin":
        return None
    return -seconds("offset", text[1:]) if text.startswith("-") else seconds("offset", text)


def _program(name: str, offset: float | None, logic: _Logic) -> Program:
    written, ignored = logic.attributes.get("type", "static"), list(logic.ignored)
    kind = _KINDS.get(written, STATIC)
    if written not in _KINDS:
        ignored.append(f"type {written}")
    phases = tuple(_phase(each, len(logic.phases)) for each in logic.phases)
    if kind == STATIC:
        return Program(name, offset, phases, ignored=tuple(ignored))
    given = {
        field: amount(key, logic.parameters[key]) for key, field in _DETECTION_KEYS.items() if key in logic.parameters
    }
    ignored += [key for key in logic.parameters if key not in (*_DETECTION_KEYS, *_RING_KEYS, *_DISPLAY_KEYS)]
    ignored += [key for each in logic.phases for key in _CUSTOM_TIMES if key in each]
    rings = _rings(logic) if kind == NEMA else Rings()
    return Program(name, offset, phases, kind, Detection(**given), rings, ignored=tuple(ignored))


def _phase(attributes: Attributes, count: int) -> Phase:
    state = required("phase", attributes, "state")
    if not _LETTERS.issuperset(state):
        raise InputError(f"the state {state!r:.40} has a letter that is none of {''.join(sorted(_LETTERS))}")
    duration = seconds("the duration of a phase", required("phase", attributes, "duration"))
    if duration == 0:
        raise InputError("the duration of a phase must be a number above 0, not 0")
    shortest, longest = _time(attributes, "minDur", math.nan), _time(attributes, "maxDur", math.nan)
    if math.isnan(longest):  # SUMO sets no end to a phase that has only a least duration.
        longest = duration if math.isnan(shortest) else _FOR_EVER
    shortest = duration if math.isnan(shortest) else shortest
    successors = [word for word in attributes.get("next", "").split() if word != "-1"]
    if not all(word.isdecimal() and int(word) < count for word in successors):
        raise InputError(f"next must name phases from 0 to {count - 1}, not {attributes['next']!r:.40}")
    return Phase(state, duration, shortest, max(longest, shortest), tuple(map(int, successors)))


def _time(attributes: Attributes, key: str, default: float) -> float:
    """Return a phase's time. SUMO writes one that is not given as a negative number."""
    text = attributes.get(key, "-1").strip()
    return default if text.startswith("-") else seconds(key, text)


def _rings(logic: _Logic) -> Rings:
    parameters = logic.parameters
    mains = _numbers(parameters.get("barrier2Phases", parameters.get("coordinatePhases", "")))
    barriers = _numbers(parameters.get("barrierPhases", ""))
    if len(mains) != 2 or len(barriers) != 2:
        raise InputError("a NEMA program needs two barrierPhases and two barrier2Phases")
    rings = tuple(_ring(f"ring{ring + 1}", mains[ring], barriers[ring], logic) for ring in range(2))
    cycle = amount("the cycle", parameters.get("total-cycle-length", parameters.get("cycle-length", "60")))
    return Rings(
        rings,
        cycle * _is_true(parameters.get("coordinate-mode", "")),
        _is_true(parameters.get("fixForceOff", "")),
        "170" in parameters.get("controllerType", ""),
    )


def _ring(key: str, main: str, barrier: str, logic: _Logic) -> tuple[RingPhase, ...]:
    numbers, names = _numbers(logic.parameters.get(key, "")), [each.get("name") for each in logic.phases]
    if missing := [each for each in (main, barrier, *numbers) if each not in names or each not in numbers]:
        raise InputError(f"phase {missing[0]!r:.40} must be in {key}, and be the name of a phase")
    after_main = numbers.index(main) + 1
    numbers = numbers[after_main:] + numbers[:after_main]
    min_recall = _numbers(logic.parameters.get("minRecall", ",".join(numbers)))
    max_recall = _numbers(logic.parameters.get("maxRecall", ""))
    return tuple(
        RingPhase(
            names.index(number),
            int(place <= numbers.index(barrier)),
            extension=_time(logic.phases[names.index(number)], "vehext", 0.0),
            yellow=_time(logic.phases[names.index(number)], "yellow", 0.0),
            red=_time(logic.phases[names.index(number)], "red", 0.0),
            min_recall=number in min_recall,
            max_recall=number in max_recall,
        )
        for place, number in enumerate(numbers)
    )


def _numbers(text: str) -> list[str]:
    """Return the phases in a list. A 0 stands for a phase that does not exist."""
    return [word for word in text.replace(",", " ").split() if word != "0"]


def _is_true(text: str) -> bool:
    return text.strip().lower() in ("true", "1", "yes", "on")
