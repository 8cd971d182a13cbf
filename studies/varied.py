"""The options in which a study's algorithms differ, from their stored descriptions."""

import json
from collections.abc import Iterable
from typing import Any


def varied_options(descriptions: Iterable[dict[str, Any]]) -> dict[str, list[Any]]:
    """Each option that differs between algorithms, with its value for each algorithm."""
    settings = [_settings(each) for each in descriptions]
    keys = dict.fromkeys(key for each in settings for key in each)
    columns = {key: [each.get(key) for each in settings] for key in keys}
    varied = {}
    for (species, name), values in columns.items():
        if len(set(values)) > 1:
            namesakes = [other for (_, each), other in columns.items() if each == name]
            common = not species or (len(namesakes) > 1 and all(v == values for v in namesakes))
            varied[name if common else f"{species}.{name}"] = values
    return varied


def _settings(description: dict[str, Any]) -> dict[tuple[str, str], Any]:
    """An algorithm's options by (species, name). Values other than numbers and text become JSON."""
    swarms = description.get("swarms") or [{"algorithm": "", "options": description["options"]}]
    settings = {("", "recipe"): " + ".join(swarm["algorithm"] for swarm in swarms)}
    for swarm in swarms:
        species = swarm["options"].get("name", swarm["algorithm"]) if len(swarms) > 1 else ""
        for name, value in swarm["options"].items():
            plain = isinstance(value, int | float | str)
            settings[species, name] = value if plain else json.dumps(value)
    return settings
