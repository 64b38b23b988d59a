"""Random specifications get the verdicts of a direct interpreter. KCHECK_SEEDS=FIRST:LAST tries more of them."""

import os

import pytest
from ddlotos.lotos_generator import Generator, claim_text, spec_text
from ddlotos.lotos_oracle import Oracle
from ddlotos.lotos_reference import TooLarge

import kcheck

SEEDS = range(*map(int, os.environ.get("KCHECK_SEEDS", "0:25").split(":")))


def disagreements(seed, folder, options):
    generator = Generator(seed)
    while True:
        spec = generator.spec()
        try:
            oracle = Oracle(spec, scale=2, most_states=500)
            break
        except TooLarge:
            continue
    path = folder / f"{seed}.lotos"
    path.write_text(spec_text(spec))
    model = kcheck.load(path)
    for claim in generator.claims(spec, oracle.events):
        verdict = kcheck.verify(model, claim_text(claim), options).verdict
        # A few runs need moments that lie between the halves.
        oracles = (oracle if scale == 2 else Oracle(spec, scale, most_states=100_000) for scale in (2, 4))
        if not any(verdict == ("holds" if each.holds(claim) else "violated") for each in oracles):
            yield f"{verdict}: {claim_text(claim)}\n{spec_text(spec)}"


@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_specification_gets_the_verdicts_of_the_direct_interpreter(seed, tmp_path):
    assert list(disagreements(seed, tmp_path, kcheck.Options())) == []
