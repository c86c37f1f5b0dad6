"""What was understood of a table, as plain data."""

from typing import Any

import numpy as np

from controller.logs.roles import clear_matches
from controller.logs.table import Channel, Table


def summarize(table: Table) -> dict[str, Any]:
    roles = {channel.name: role for role, channel in clear_matches(table.channels).items()}
    return {
        "rows": table.rows,
        "duration_s": table.duration_s,
        "interval_s": table.interval_s,
        "start": table.start.isoformat() if table.start else None,
        "channels": [_channel(channel) | {"role": roles.get(channel.name)} for channel in table.channels],
        "gaps": [gap._asdict() for gap in table.gaps],
        "events": [event._asdict() for event in table.events],
        "notes": list(table.notes),
        "warnings": list(table.warnings),
    }


def _channel(channel: Channel) -> dict[str, Any]:
    good = channel.values[np.isfinite(channel.values)]
    figures = [float(value) for value in (good[0], good[-1], good.min(), good.max())] if len(good) else [None] * 4
    return {
        "name": channel.name,
        "unit": channel.unit,
        **dict(zip(("first", "last", "min", "max"), figures, strict=True)),
        "missing": len(channel.values) - len(good),
    }
