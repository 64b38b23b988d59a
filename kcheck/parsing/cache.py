"""Keeps lark's tables between runs, as building them takes longer than checking a small model."""

import hashlib
import os
import sys
from contextlib import suppress
from pathlib import Path

import lark


def load_parser(grammar: str, starts: tuple[str, ...], lexer: str) -> lark.Lark:
    """An LALR parser, from the user's cache if it is there."""
    key = repr((grammar, starts, lexer, lark.__version__, sys.version_info[:2]))
    folder = _private_folder()
    file = folder and folder / f"grammar-{hashlib.sha256(key.encode()).hexdigest()[:32]}"
    if file:
        # A missing or damaged file can fail in any way, and is built again.
        with suppress(Exception), file.open("rb") as stream:
            return lark.Lark.load(stream)
    parser = lark.Lark(grammar, parser="lalr", lexer=lexer, start=list(starts), propagate_positions=True)
    if file:
        _store(parser, file)
    return parser


def _private_folder() -> Path | None:
    """The tables are pickles, so they are read only from a folder that nobody else can write to."""
    try:
        chosen = os.environ.get("LOCALAPPDATA" if os.name == "nt" else "XDG_CACHE_HOME", "")
        folder = (Path(chosen) if os.path.isabs(chosen) else Path.home() / ".cache") / "kcheck"
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        status = folder.stat()
    except (OSError, RuntimeError):
        return None
    shared = os.name == "posix" and (status.st_uid != os.getuid() or status.st_mode & 0o022)
    return None if shared else folder


def _store(parser: lark.Lark, file: Path) -> None:
    draft = file.with_suffix(f".{os.urandom(8).hex()}")
    try:
        with draft.open("xb") as stream:
            parser.save(stream)
        draft.replace(file)
    except OSError:
        with suppress(OSError):
            draft.unlink()
