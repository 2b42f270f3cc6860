"""The observations by name, as the option `observation` takes them and as stored files record them."""

import copyreg
from collections.abc import Mapping
from typing import Any

from cav_env.observations.basic import BASIC
from cav_env.observations.features import Observation
from cav_env.observations.windows import WINDOWS
from cav_env.utils.errors import InputError, unknown_name

OBSERVATIONS = {each.name: each for each in (WINDOWS, BASIC)}
DEFAULT_OBSERVATION = WINDOWS.name
ENVIRONMENT = "intersections_v1"


def named_observation(name: object) -> Observation:
    if not isinstance(name, str) or name not in OBSERVATIONS:
        raise InputError(unknown_name("observation", name, OBSERVATIONS))
    return OBSERVATIONS[name]


def stored_observation(header: Mapping[str, Any]) -> Observation:
    """Return the observation that a policy's header or a dataset's manifest names.

    The files of release 0.1 name it by their environment instead, each of which had one observation.
    """
    by_environment = {"intersections_v0": BASIC.name, ENVIRONMENT: WINDOWS.name}
    return named_observation(
        header["observation"] if "observation" in header else by_environment[header["environment"]]
    )


# An observation holds kernels and is compared by identity, so a copy must be the same object.
copyreg.pickle(Observation, lambda observation: (named_observation, (observation.name,)))
