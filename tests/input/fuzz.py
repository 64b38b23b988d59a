"""Fuzzes one parser with atheris. Whatever is raised, other than `InputError`, is a fault. Run it by hand:

    pip install atheris
    python tests/input/fuzz.py KIND [-max_total_time=60 and other flags of libFuzzer] [FILE TO RUN AGAIN]

KIND is the extension of a kind of file (klt, lotos, tdpi, vpspa, tck, xta, xml, props, q, json), or `set`.
The seeds are the examples, the models in docs/ and the samples in formats.py.
An input that fails is kept in the working folder.
"""

import random
import re
import sys
import tempfile
from pathlib import Path

import atheris
from formats import FOLDERS

with atheris.instrument_imports(include=["kcheck"]):
    import kcheck
    from kcheck.cli import main
    from kcheck.languages import BY_EXTENSION
    from kcheck.limits import deep_recursion
    from kcheck.reports.excerpts import diagnostic_lines
    from kcheck.reports.saved import read_saved
    from kcheck.reports.style import PLAIN
    from kcheck.source import unpacking

    KIND = sys.argv.pop(1)
    HOST = {"props": "klt", "set": "klt", "json": "klt", "q": "xta"}.get(KIND, KIND)
    __import__(f"kcheck.languages.{BY_EXTENSION[f'.{HOST}']}")

EXAMPLES = Path(__file__).parents[2] / "examples"
FILES = {name: text.encode() for name, text in FOLDERS[f"m.{HOST}"][0].items()}
WORD = rb"[\w\x80-\xff]+|\s+|.[=>]?"
EXTREMES = [b"0", b"-1", b"0.5", b"(1/0)", b"2147483648", b'""', b"true", b"()", b"(1, 2)", b"_"]


def seeds(folder):
    if KIND == "set":
        return [b"7/2", b'if 1 < 2.5 then max(range(0, 3)) else "a"', b"len((-x for (x, _) in zip((1,), ())))[0:1]"]
    if KIND == "json":
        for name, content in FILES.items():
            (folder / name).write_bytes(content)
        main(["verify", str(folder / "m.klt"), "--format", "json", "--output", str(folder / "m.json")])
        return [(folder / "m.json").read_bytes()]
    texts = [FOLDERS[f"m.{KIND}"][0][f"m.{KIND}"], *(path.read_text("utf-8") for path in EXAMPLES.glob(f"*.{KIND}"))]
    for page in EXAMPLES.with_name("docs").glob("*.md"):
        texts += re.findall(rf"(?s)```{KIND}\n(.*?)```", page.read_text("utf-8"))
    texts = [re.sub(r"(?m)^ *(#|//).*\n", "", text).encode() for text in texts]
    return [line for text in texts for line in text.splitlines()] if KIND == "props" else texts


def read(data):
    with unpacking(FILES | {f"m.{KIND}": data}):
        if KIND == "json":
            read_saved(Path("m.json"))
        elif KIND == "set":
            kcheck.load("m.klt", constants={"DURÉE": data.decode(errors="surrogateescape")})
        elif KIND != HOST:
            kcheck.read_properties(host, f"m.{KIND}")
        else:
            model = kcheck.load(f"m.{KIND}")
            with deep_recursion():
                model.lint()
                model.own_properties()


def try_input(data):
    try:
        read(data)
    except kcheck.InputError as error:
        assert error.diagnostics
        for each in error.diagnostics:
            assert each.span is None or 0 < each.span.line <= len(each.span.source.lines), each
            diagnostic_lines(each, PLAIN)


def mutate(data, most, seed):
    """Changing bytes seldom gets past the lexer, so mostly words are changed, or a few are moved together."""
    chance = random.Random(seed)
    if chance.random() < 0.2:
        return atheris.Mutate(data, most)
    words = re.findall(WORD, data)
    at, origin = chance.randint(0, len(words)), chance.choice([words or vocabulary, vocabulary])
    start = chance.randrange(len(origin))
    if chance.random() < 0.4 and (names := [at for at, word in enumerate(words) if word.isalnum()]):
        words[chance.choice(names)] = chance.choice([*EXTREMES, *(words[at] for at in names)])
        return b"".join(words)[:most]
    words[at : at + chance.choice([0, 1, 1, 1, 2, 5])] = origin[start : start + chance.choice([0, 1, 1, 1, 2, 5, 12])]
    return b"".join(words)[:most]


with unpacking(FILES):
    host = kcheck.load(f"m.{HOST}")
with tempfile.TemporaryDirectory() as scratch:
    corpus, texts = Path(scratch, "corpus"), seeds(Path(scratch))
    corpus.mkdir()
    for number, text in enumerate(texts):
        (corpus / str(number)).write_bytes(text)
    vocabulary = re.findall(WORD, b" ".join(texts))
    chosen = any(not argument.startswith("-") for argument in sys.argv[1:])
    atheris.Setup(
        [*sys.argv, "-entropic_scale_per_exec_time=1", *([] if chosen else [str(corpus)])],
        try_input,
        custom_mutator=mutate,
    )
    atheris.Fuzz()
