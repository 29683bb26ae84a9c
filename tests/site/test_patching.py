"""Entries are added and removed in files of any layout, and no comment moves away from its subject."""

import tomllib

import pytest
import tomlkit

from groundwatch.site import patching

LAYOUTS = {
    "plain": '[[sensors]]\nid = "A"\n\n# next\n[report]\nmonthly_day = 3\n',
    "no last line break": '# next\n[report]\nmonthly_day = 3\n[[sensors]]\nid = "A"',
    "inner tables": '[[sensors]]\nid = "A"\n[[sensors.revisions]]\noffset = 1\n# next\n[report]\nmonthly_day = 3\n',
    "scattered": '[[sensors]]\nid = "A"\n[[zones]]\nid = "Z"\n[[sensors]]\nid = "B"\n[site]\n# next\n[report]\n',
    "inline": 'sensors = [{ id = "A" }]\nalerts = { digest_hour = 7 }\n# next\n[report]\nmonthly_day = 3\n',
    "overrides": '[[sensors]]\nid = "A"\n[[alerts.overrides]]\nrule = "rate"\n# next\n[report]\nmonthly_day = 3\n',
}


@pytest.mark.parametrize("text", LAYOUTS.values(), ids=LAYOUTS)
def test_a_patched_file_says_what_the_same_change_to_its_values_would(text):
    document, expected = tomlkit.parse(text), tomllib.loads(text)
    patching.append(document["sensors"][0], ["revisions"], {"offset": 2})
    patching.put(document["sensors"][0], ["limits", "caution"], 5)
    patching.append(document, ["sensors"], {"id": "N", "limits": {"caution": 1}})
    patching.append(document, ["alerts", "overrides"], {"rule": "limit"})
    patching.append(document, ["stages"], {"depth_m": 2})
    expected["sensors"][0].setdefault("revisions", []).append({"offset": 2})
    expected["sensors"][0]["limits"] = {"caution": 5}
    expected["sensors"].append({"id": "N", "limits": {"caution": 1}})
    expected.setdefault("alerts", {}).setdefault("overrides", []).append({"rule": "limit"})
    expected["stages"] = [{"depth_m": 2}]
    while True:
        text = document.as_string()
        assert tomllib.loads(text) | {"sensors": []} == expected | {"sensors": []}
        assert tomllib.loads(text).get("sensors", []) == expected["sensors"]
        assert "# next\n" in text
        if not expected["sensors"]:
            break
        assert "# next\n[report]" in text
        patching.remove(document := tomlkit.parse(text), ["sensors"], len(expected["sensors"]) - 1)
        expected["sensors"].pop()
