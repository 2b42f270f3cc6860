"""SUMO's classes of vehicle, with the defaults of SUMO 1.28, and the `vType` elements that change them."""

from collections.abc import Iterator

from cav_env.scenarios.sumo.parsing import Attributes, amount, described
from cav_env.utils.errors import InputError
from cav_env.world.limits import GAP_TOLERANCE, LARGEST_LIMITS
from cav_env.world.vehicle_types import SUMO_CAR, VehicleType

_KMH = 1.0 / 3.6
_VAN = VehicleType("", 6.5, 2.16)
_UNLIKE_A_CAR = {
    "delivery": _VAN,
    "emergency": _VAN,
    "truck": VehicleType("", 7.1, 2.4, 1.3, -4.0, 130 * _KMH),
    "trailer": VehicleType("", 16.5, 2.55, 1.1, -4.0, 130 * _KMH),
    "bus": VehicleType("", 12.0, 2.5, 1.2, -4.0, 100 * _KMH),
    "coach": VehicleType("", 14.0, 2.6, 2.0, -4.0, 100 * _KMH),
    "motorcycle": VehicleType("", 2.2, 0.9, 6.0, -10.0),
    "moped": VehicleType("", 2.1, 0.78, 1.1, -7.0, 60 * _KMH),
}
MOTOR_CLASSES = frozenset(
    {*_UNLIKE_A_CAR, "passenger", "private", "taxi", "hov", "evehicle", "vip", "authority", "army"}
    | {"custom1", "custom2", "ignoring"}
)
OFF_THE_ROAD = frozenset(
    {"bicycle", "scooter", "pedestrian", "wheelchair", "container", "ship", "aircraft", "drone", "cable_car"}
    | {"tram", "subway", "rail", "rail_urban", "rail_electric", "rail_fast", "rail_slow", "lightrail", "cityrail"}
)
_OLDER_NAMES = {
    "public_emergency": "emergency",
    "public_authority": "authority",
    "public_army": "army",
    "public_transport": "bus",
    "transport": "truck",
}
_FIELDS = {"length": "length", "width": "width", "accel": "max_acceleration", "decel": "min_acceleration"}
_FIELDS |= {"maxSpeed": "max_speed", "minGap": "min_gap"}
ATTRIBUTES = {field: attribute for attribute, field in _FIELDS.items()}
# The first line has the attributes that we read, and the others have no bearing on how a vehicle drives.
_KNOWN = frozenset(
    {*_FIELDS, "id", "refId", "vClass", "probability", "desiredMaxSpeed"}
    | {"color", "guiShape", "height", "mass", "emissionClass", "imgFile", "osgFile", "personCapacity"}
)


def present_name(vehicle_class: str) -> str:
    return _OLDER_NAMES.get(vehicle_class, vehicle_class)


def class_default(name: str, vehicle_class: str, car: VehicleType = SUMO_CAR) -> VehicleType:
    """Return the type that a class has if nothing else is said."""
    return _UNLIKE_A_CAR.get(vehicle_class, car)._replace(name=name, vehicle_class=vehicle_class)


DEFAULT_TYPES = {
    f"DEFAULT_{kind}TYPE": class_default(f"DEFAULT_{kind}TYPE", vehicle_class)
    for kind, vehicle_class in {
        "VEH": "passenger",
        "TAXI": "taxi",
        "BIKE": "bicycle",
        "PED": "pedestrian",
        "RAIL": "rail",
        "CONTAINER": "container",
    }.items()
}


def read_type(attributes: Attributes, inherited: VehicleType | None) -> VehicleType:
    """Return the type of a `vType` element, which may refer to an `inherited` one."""
    vehicle_class = present_name(
        attributes.get("vClass", inherited.vehicle_class if inherited else "passenger").strip()
    )
    base = inherited or class_default("", vehicle_class)
    try:
        given = {key: amount(key, attributes[key]) for key in (*_FIELDS, "desiredMaxSpeed") if key in attributes}
    except InputError as error:
        raise InputError(f"{described('vType', attributes)}: {error}") from None
    if "desiredMaxSpeed" in given:
        desired = given.pop("desiredMaxSpeed")
        given["maxSpeed"] = min(desired, given.get("maxSpeed", base.max_speed or desired))
    stated = {_FIELDS[key]: value for key, value in given.items()}
    if "max_speed" in stated:
        stated["max_speed"] = min(stated["max_speed"], LARGEST_LIMITS.max_speed)
    if "min_acceleration" in stated:
        stated["min_acceleration"] *= -1.0
    if "min_gap" in stated:  # The simulator tolerates this much less than the gap, which must not be a collision.
        stated["min_gap"] = max(stated["min_gap"], GAP_TOLERANCE)
    return base._replace(name=attributes["id"], vehicle_class=vehicle_class, **stated)


def unmodelled_attributes(attributes: Attributes) -> Iterator[str]:
    return (key for key in attributes if key not in _KNOWN)
