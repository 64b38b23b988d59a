"""Exports a model with a property, and asks kcheck and tck-reach about the result."""

import os
import re
import subprocess
from dataclasses import replace

import kcheck
from kcheck.api import parse_property
from kcheck.exports.translate import EXPORT_BOUNDS, translate
from kcheck.limits import deep_recursion

SUFFIXES = {"tchecker": "tck", "uppaal": "xml"}


def exported(model, form, prop, folder, **bounds):
    path = folder / f"exported.{SUFFIXES[form]}"
    with deep_recursion():
        text = translate(model, form, prop and parse_property(model, prop), replace(EXPORT_BOUNDS, **bounds))
    path.write_text(text, encoding="utf-8")
    return path


def _label(path):
    return re.search(r"-l (\w+) FILE", path.read_text(encoding="utf-8"))[1]


def imported(path):
    """The result of the query that came with the export."""
    model, options = kcheck.load(path), kcheck.Options(max_states=200_000)
    if path.suffix == ".xml":
        (query,) = model.own_properties()
        return kcheck.verify(model, query, options)
    return kcheck.verify(
        model, f"{'reachable' if _label(path) == 'reached' else 'never'} label({_label(path)})", options
    )


def tchecker_says(path):
    """The verdict, or else why it has none."""
    command = [os.environ["TCK_REACH"], "-a", "covreach", "-l", _label(path), path]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60, check=False)
    if not (found := re.search(r"REACHABLE (true|false)", done.stdout)):
        return done.stderr
    return "holds" if (found[1] == "true") == (_label(path) == "reached") else "violated"
