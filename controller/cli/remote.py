"""What the commands that call a running service share."""

from pathlib import Path
from typing import Annotated

import typer

UrlOption = Annotated[
    str | None,
    typer.Option("--url", envvar="DRYERCTL_URL", metavar="URL", help="Default: the service on this data folder."),
]
TokenFileOption = Annotated[
    Path | None, typer.Option("--token-file", metavar="FILE", help="Default: DRYERCTL_TOKEN, or that service's own.")
]
