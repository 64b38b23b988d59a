"""Random models keep their verdicts when exported. KCHECK_SEEDS=FIRST:LAST tries more of them."""

import os
from collections import Counter

import pytest
from exports.round_trip import SUFFIXES, exported, imported, tchecker_says
from random_questions import KINDS, questions

import kcheck

SEEDS = range(*map(int, os.environ.get("KCHECK_SEEDS", "2:4").split(":")))


@pytest.mark.parametrize("kind", KINDS)
def test_export_and_then_import_keeps_the_verdict(kind, tmp_path):
    tally, wrong = Counter(), []
    for seed in SEEDS:
        model, results = questions(kind, seed, tmp_path)
        # A late response is marked, but a run on which time stops is not.
        for result, form in ((result, form) for result in results if result.reason != "timelock" for form in SUFFIXES):
            try:
                path = exported(model, form, result.property, tmp_path, max_states=500, max_queue=6, max_threads=12)
            except kcheck.InputError as error:
                assert error.diagnostics[0].code == "not-exportable"
                continue
            verdicts = {imported(path).verdict}
            if form == "tchecker" and kind in ("klt", "lotos") and "TCK_REACH" in os.environ:
                verdicts.add(tchecker_says(path))
            tally[result.verdict] += 1
            if verdicts - {result.verdict, "unknown"}:
                wrong.append(f"{kind} {seed} to {form}: {result.property} is {result.verdict}, not {verdicts}")
    assert wrong == []
    assert min(tally["holds"], tally["violated"]) >= len(SEEDS)
