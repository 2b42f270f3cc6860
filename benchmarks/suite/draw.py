"""Draw the benchmark's roads anew, into cav_env/benchmark/data/. It needs the sumo extra.

    python -m benchmarks.suite.draw

The result is another suite, whose scores do not compare with the present one's. No site is chosen by how any policy
does on it.
"""

import json
import math
import random
import re
import zipfile

from cav_env.benchmark.suite import DIGEST_LENGTH, FILES, ROADS_FILE
from cav_env.scenarios.generated.drawing import drawn_files
from cav_env.scenarios.generated.ranges import CONTROLS, Range, Recipe, RoadRanges
from cav_env.utils.errors import InputError

# Each split has this many sites of each kind. The kinds after "network" are in the test split alone.
UNSEEN = ("five-arms", "three-lanes", "six-junctions", "lorries", "fast", "long-corridor")
COUNTS = {
    "train": {"paper": 20, "corridor": 36, "unlit": 36, "network": 164},
    "validation": {"paper": 2, "corridor": 3, "unlit": 3, "network": 17},
    "test": {"paper": 4, "corridor": 4, "unlit": 6, "network": 24} | dict.fromkeys(UNSEEN, 2),
}
VEHICLES = {"automated": 600, "mixed": 300, "lights": 300}  # A score plays about this many on each road.
BURST, LASTING = 90.0, 480.0  # Vehicles arrive for this many seconds.
LOADS = {BURST: Range(0.45, 1.0), LASTING: Range(0.35, 0.8)}  # These are shares of the expert's capacity.
SLOWER = Range(0.4, 0.6)  # Among people and under lights, a road serves about this share of that.
CORRIDOR_CAPACITY = 1.1  # veh/s

USUAL = RoadRanges(
    Range(1, 4),
    Range(3, 4),
    Range(0, 25),
    Range(1, 2),
    Range(0, 0.8),
    tuple(CONTROLS),
    Range(40, 250),
    Range(8.33, 16.67),
)
RANGES = {
    "five-arms": USUAL._replace(junctions=Range(1, 2), arms=Range(5, 5)),
    "three-lanes": USUAL._replace(junctions=Range(1, 2), lanes=Range(3, 3)),
    "six-junctions": USUAL._replace(junctions=Range(6, 6)),
    "fast": USUAL._replace(link_length=Range(150, 300), speed_limit=Range(19.44, 22.22)),
}
CLASSES = {
    "bus": Range(0.03, 0.15),
    "truck": Range(0.03, 0.15),
    "delivery": Range(0.1, 0.3),
    "motorcycle": Range(0.05, 0.2),
}


def rounded(low, high, chance, digits=2):
    return round(Range(low, high).uniform(chance), digits)


def types(kind, chance):
    """A third of the sites have one other type beside the car, and a few have two."""
    if kind == "lorries":
        return [{"name": "lorry", "share": 0.15, "vehicle_class": "trailer"}]
    count = (draw := chance.random()) < 0.4
    names = sorted(CLASSES, key=lambda _: chance.random())[: count + (draw < 0.08)]
    return [{"name": name, "share": round(CLASSES[name].uniform(chance), 2), "vehicle_class": name} for name in names]


def town_limits(chance):
    pedals = {"min_acceleration": -rounded(3.5, 5, chance, 1), "max_acceleration": rounded(1.8, 3, chance, 1)}
    return {"headway": rounded(1.6, 1.9, chance, 1), **pedals}


def corridor(kind, number, duration, load, chance):
    """Return a corridor's settings and its flow. Every other site of the paper's has its very road."""
    rate = round(load * CORRIDOR_CAPACITY, 3)
    demand = {"vehicles": round(rate * duration), "rate": rate}
    junctions = 5 if kind == "long-corridor" else Range(1, 4).whole(chance)
    if kind == "paper":
        road = {"junctions": junctions, "link_length": rounded(100, 200, chance, 0)} if number % 4 > 1 else {}
        return {"base": "medium", "road": road, "demand": demand}, rate
    speed = rounded(13, 15, chance, 1)
    limits = town_limits(chance) | {"merge_speed": speed, "max_speed": round(speed + rounded(1, 3, chance), 1)}
    road = {"junctions": junctions, "link_length": rounded(70, 200, chance, 0)}
    road["approach_length"] = rounded(130, 200, chance, 0)
    demand["entry_speed"] = [round(speed - 1, 1), round(speed + 1, 1)]
    return {"base": "urban", "road": road, "limits": limits, "demand": demand}, rate


def network(kind, duration, load, chance, files):
    """Return a network's settings and its flow. Roads are drawn until one has lights, or has none, as its kind asks."""
    while True:
        seed = 10**6 + math.floor(10**9 * chance.random())  # Users' small seeds never give a road of the suite.
        recipe = Recipe(seed, RANGES.get(kind, USUAL), None, Range(load, load), Range(0, 0.2), duration)
        try:
            _, net, flows = drawn_files(recipe)
        except InputError:
            continue
        if (b"<tlLogic" in net.data) == (kind != "unlit") and net.digest[:DIGEST_LENGTH] not in files:
            break
    files |= {each.digest[:DIGEST_LENGTH]: each.data for each in (net, flows)}
    demand = {"routes": flows.digest[:DIGEST_LENGTH], "begin": 0.0, "duration": duration}
    settings = {"road": {"network": net.digest[:DIGEST_LENGTH]}, "demand": demand}
    if chance.random() < 0.3:
        settings["limits"] = town_limits(chance)
    if listed := types(kind, chance):
        settings["traffic"] = {"types": listed}
    return settings, sum(map(float, re.findall(rb"exp\((.*?)\)", flows.data)))


def site(split, kind, number, files):
    chance = random.Random(f"{split} {kind} {number}")
    duration = LASTING if number % 2 else BURST
    load = round(LOADS[duration].uniform(chance), 2)
    if kind in ("paper", "corridor", "long-corridor"):
        settings, rate = corridor(kind, number, duration, load, chance)
    else:
        settings, rate = network(kind, duration, load, chance, files)
    tracks = {"automated": {"episodes": math.ceil(VEHICLES["automated"] / (rate * duration)), "settings": {}}}
    # Under the paper's limits a vehicle cannot stop for a person.
    for track in () if kind == "paper" else ("mixed",) if kind == "unlit" else ("mixed", "lights"):
        scale = round(SLOWER.uniform(chance), 2)
        slower = {"rate": round(scale * rate, 3), "vehicles": round(scale * rate * duration)}
        traffic = {"automated_share": rounded(0.2, 0.8, chance, 1)}
        if track == "lights":
            traffic = {"automated_share": min(rounded(0.2, 1.3, chance, 1), 1.0), "lights": True}
        changes = {"demand": {"scale": scale} if "network" in settings["road"] else slower, "traffic": traffic}
        tracks[track] = {"episodes": math.ceil(VEHICLES[track] / (scale * rate * duration)), "settings": changes}
    return {"split": split, "kind": kind, "settings": settings, "tracks": tracks}


def main():
    sites, files = {}, {}
    for split, counts in COUNTS.items():
        drawn = [site(split, kind, number, files) for kind, count in counts.items() for number in range(count)]
        sites |= {f"{split}-{number:03}": each for number, each in enumerate(drawn)}
    with zipfile.ZipFile(FILES, "w") as archive:
        for name, data in files.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED, 9)  # A bare ZipInfo has no date.
    lines = ",\n".join(f"{json.dumps(name)}: {json.dumps(each)}" for name, each in sites.items())
    ROADS_FILE.write_text(f'{{"version": 1, "sites": {{\n{lines}\n}}}}\n')


if __name__ == "__main__":
    main()
