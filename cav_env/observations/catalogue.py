"""Finding an observation from the option `observation`, or from the name that a stored file records."""

import copyreg
from collections.abc import Mapping
from typing import Any

from cav_env.observations.basic import BASIC
from cav_env.observations.features import Observation
from cav_env.observations.neighbours.observer import neighbours_with
from cav_env.observations.users import UsersObservation
from cav_env.observations.windows import WINDOWS
from cav_env.utils.errors import InputError, unknown_name
from cav_env.utils.spelling import Imported, names_code, split_options

NEIGHBOURS = neighbours_with({})
OBSERVATIONS = {each.name: each for each in (WINDOWS, BASIC, NEIGHBOURS)}
DEFAULT_OBSERVATION = WINDOWS.name
ENVIRONMENT = "intersections_v1"

AnyObservation = Observation | UsersObservation


def named_observation(name: object) -> Observation:
    """Return a built-in observation. No name makes this run anyone's code, so it may come from a file."""
    if isinstance(name, str) and (spelt := split_options(name)):
        name, options = spelt
        if named_observation(name) is not NEIGHBOURS:
            raise InputError(f"the observation {name} takes no options")
        return neighbours_with(options)
    if not isinstance(name, str) or name not in OBSERVATIONS:
        raise InputError(unknown_name("observation", name, OBSERVATIONS))
    return OBSERVATIONS[name]


def chosen_observation(given: Any) -> AnyObservation:
    """Return the observation for a name, a user's object, or "package.module:object"."""
    if isinstance(given, AnyObservation):
        return given
    if isinstance(given, str) and names_code(given) and given.partition(":")[0] not in OBSERVATIONS:
        return UsersObservation(Imported(given), given)
    if callable(given):
        name = getattr(given, "name", None) or getattr(given, "__name__", type(given).__name__)
        # A file that names a user's observation must never pass for one with ours.
        taken = str(name).partition(":")[0] in OBSERVATIONS
        return UsersObservation(given, f"user's {name}" if taken else str(name))
    return named_observation(given)


def stored_observation(header: Mapping[str, Any]) -> Observation:
    """Return the built-in observation that a policy's header or a dataset's manifest names.

    The files of release 0.1 name it by their environment instead, each of which had one observation.
    """
    by_environment = {"intersections_v0": BASIC.name, ENVIRONMENT: WINDOWS.name}
    return named_observation(
        header["observation"] if "observation" in header else by_environment[header["environment"]]
    )


# An observation holds kernels and is compared by identity, so a copy must be the same object.
copyreg.pickle(Observation, lambda observation: (named_observation, (observation.name,)))
