"""Errors for users' mistakes, and the checks that raise them."""

import difflib
import importlib.util
import math
import numbers
from collections.abc import Iterable, Mapping

import numpy as np

from cav_env.utils.installation import IN_CHECKOUT


class InputError(ValueError):
    """A mistake in what the user gave us. The message is one line that names the cause.

    Examples:
        >>> try:
        ...     cav_env.Scenario(step_length=2)
        ... except cav_env.InputError as error:
        ...     print(error)
        step_length must be from 0.01 to 0.5 s, not 2
    """


class MissingExtraError(ImportError):
    """An optional dependency is not installed."""


def require_extra(module: str, extra: str, purpose: str) -> None:
    if importlib.util.find_spec(module) is None:
        install = "pip install -e" if IN_CHECKOUT else "pip install"
        raise MissingExtraError(f'{purpose} needs {module}: in the cav-env folder, run {install} ".[{extra}]"')


def unknown_name(kind: str, name: object, known: Iterable[str]) -> str:
    """A message that suggests the nearest known name, or lists them if none is near."""
    by_lower_case = {option.lower(): option for option in known}
    nearest = difflib.get_close_matches(str(name).lower(), by_lower_case, n=1)
    if nearest:
        return f"unknown {kind} {name!r}; did you mean {by_lower_case[nearest[0]]!r}?"
    return f"unknown {kind} {name!r}; choose from {', '.join(by_lower_case.values())}"


def checked_keys(kind: str, given: object, known: Iterable[str]) -> dict:
    """`given` as a new dict, if it is a mapping whose keys are all known."""
    known = list(known)
    if not isinstance(given, Mapping):
        raise InputError(f"expected a table with {kind}s ({', '.join(known)}), not {given!r}")
    for key in given:
        if key not in known:
            raise InputError(unknown_name(kind, key, known))
    return dict(given)


def finite_number(name: str, value: object) -> float:
    try:
        if not isinstance(value, bool) and isinstance(value, numbers.Real) and math.isfinite(value):
            return float(value)
    except OverflowError:
        raise InputError(f"{name} is too large") from None
    raise InputError(f"{name} must be a finite number, not {value!r}")


def moderate_number(name: str, value: object, largest: float) -> float:
    number = finite_number(name, value)
    if abs(number) > largest:
        raise InputError(f"{name} must be no larger than {largest:g}, not {number:g}")
    return number


def positive_number(name: str, value: object) -> float:
    number = finite_number(name, value)
    if number <= 0:
        raise InputError(f"{name} must be above 0, not {number:g}")
    return number


def whole_number(name: str, value: object, lowest: int, highest: float = math.inf) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not lowest <= int(value) <= highest:
        allowed = f"of at least {lowest}" if highest == math.inf else f"from {lowest} to {highest:,}"
        raise InputError(f"{name} must be a whole number {allowed}, not {value!r}")
    return int(value)


def true_or_false(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def as_numbers(given: object, shape: tuple[int, ...], whose: str, kinds: str = "fiu") -> np.ndarray:
    """Return what was given as an array, if it is one of real numbers in this shape."""
    array = as_array(given, shape, whose, kinds)
    if array.shape != shape:
        raise InputError(f"{whose} must have shape {shape}, not {array.shape}")
    return array


def as_array(given: object, shape: tuple[int, ...], whose: str, kinds: str = "fiu") -> np.ndarray:
    """Return an array of one of NumPy's `kinds`. The shape is only for the message, and is not checked."""
    try:
        array = np.asarray(given)
    except (TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"{whose} must be an array of shape {shape}: {error}") from None
    if array.dtype.kind not in kinds:
        in_one_line = " ".join(repr(given).split())
        raise InputError(f"{whose} must be numbers in an array of shape {shape}, not {in_one_line:.60}")
    return array
