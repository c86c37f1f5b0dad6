"""Where runs are kept: one journal file each, named by its run id."""

import os
import secrets
from datetime import datetime
from pathlib import Path

from platformdirs import user_data_path

from controller.errors import InputError

SUFFIX = ".sqlite"
_SQLITE_MARK = b"SQLite format 3\0"


def data_folder() -> Path:
    return Path(os.environ.get("DRYERCTL_DATA") or user_data_path("dryerctl")).expanduser()


def runs_folder() -> Path:
    return data_folder() / "runs"


def new_run_path() -> Path:
    """The random tail keeps ids apart when a Pi without a clock battery repeats an hour."""
    return runs_folder() / f"{datetime.now():%Y%m%d-%H%M%S}-{secrets.token_hex(3)}{SUFFIX}"


def run_paths() -> list[Path]:
    """Oldest first."""
    paths = filter(os.path.isfile, runs_folder().glob(f"*{SUFFIX}"))
    return sorted(paths, key=lambda path: (path.stem[:15], path.stat().st_mtime))


def find_run(name: str) -> Path:
    """By its file, its id, any part of the id that is unique, or "last"."""
    if os.path.isfile(name):
        return Path(name)
    paths = run_paths()
    matches = paths[-1:] if name == "last" else [path for path in paths if name in path.stem]
    matches = [path for path in matches if path.stem == name] or matches
    if not matches:
        raise InputError(f'"{name}" is neither a file nor a run in {runs_folder()}. "dryerctl runs" lists them.')
    if len(matches) > 1:
        raise InputError(f'"{name}" matches {len(matches)} runs, such as {matches[-1].stem}. Give more of the id.')
    return matches[0]


def is_database(path: Path) -> bool:
    """Whether a file is meant as a journal, rather than as another logger's table."""
    try:
        with path.open("rb") as file:
            return file.read(len(_SQLITE_MARK)) == _SQLITE_MARK or path.suffix.lower() == SUFFIX
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}. Check the path.") from None
