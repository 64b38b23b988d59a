"""From the paths on a command line to the models that they mean."""

import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from kcheck.diagnostics import Diagnostic, InputError
from kcheck.languages import BY_EXTENSION
from kcheck.source import beside, read_source

PROPS = ".props"


@dataclass(frozen=True)
class Found:
    path: Path
    named: bool = True
    """The user asked for this very file, or gave it properties, so it had better be a whole model."""
    problem: InputError | None = None
    """Why the path leads to no model."""


def find_models(paths: Iterable[Path]) -> list[Found]:
    """Each model once, in the order given and by name within a folder. `NAME.props` stands for its model."""
    found: dict[str, Found] = {}
    for path in paths:
        for each in _expand(path):
            key = os.path.abspath(each.path)
            if key not in found or (each.named and not found[key].named):
                found[key] = each
    return list(found.values())


def models_of(props: Path) -> list[Path]:
    """The models that a `.props` file stands beside."""
    return [path for extension in BY_EXTENSION if (path := beside(props, extension)) and _is_model(path)]


def props_of(model: Path) -> Path | None:
    return beside(model, PROPS) if model.name else None


def stray_props(models: Iterable[Found]) -> list[Diagnostic]:
    """Warns where a folder has both a model with no properties and properties with no model, as after a renaming."""
    folders = {each.path.parent for each in models if not each.named}
    paths = (path for folder in folders for path in folder.glob("*") if path.suffix.lower() == PROPS)
    strays = sorted(path for path in paths if not models_of(path))
    message = "has no model beside it, so its properties are not checked"
    return [Diagnostic("stray-props", f"{path} {message}", severity="warning") for path in strays]


def is_library(error: InputError) -> bool:
    """Whether all that is wrong with a file is that it can only be imported."""
    return all(each.code == "no-main" for each in error.diagnostics)


def _expand(path: Path) -> list[Found]:
    if os.path.isdir(path):
        hint = "models end in " + ", ".join(BY_EXTENSION)
        return list(_walk(path)) or [_nothing(path, "no-model", f"there is no model in {path}", hint)]
    if path.suffix.lower() == PROPS and os.path.isfile(path):
        return [Found(model) for model in models_of(path)] or [
            _nothing(path, "no-model", f"{path} has no model beside it")
        ]
    if not os.path.lexists(path):
        return [_nothing(path, "unreadable-file", f"cannot read {path}: no such file or folder")]
    return [Found(path)]


def _nothing(path: Path, code: str, message: str, hint: str | None = None) -> Found:
    return Found(path, problem=InputError.at(None, code, message, hint))


def _walk(folder: Path) -> Iterator[Found]:
    """Hidden files and folders, Python environments and links to folders are left out."""
    try:
        paths = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    except OSError as error:
        yield _nothing(folder, "unreadable-file", f"cannot read {folder}: {str(error.strerror).lower()}")
        return
    for path in paths:
        if os.path.isdir(path):
            if not path.is_symlink() and not os.path.exists(path / "pyvenv.cfg"):
                yield from _walk(path)
        elif path.suffix.lower() in BY_EXTENSION:
            has_props = props_of(path) is not None
            if _is_model(path) or not os.path.exists(path) or (has_props and not models_of(path)):
                yield Found(path, named=has_props)


def _is_model(path: Path) -> bool:
    """Many programs write `.xml`, so such a file counts only if it has UPPAAL's root."""
    if not os.path.isfile(path):
        return False
    try:
        return path.suffix.lower() != ".xml" or re.search(r"<nta[\s>]", read_source(path).text) is not None
    except InputError:
        return False
