"""A device described as data: its channels, where they live, and what its faults look like."""

import re
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StrictBool,
    StrictInt,
    field_validator,
    model_validator,
)

FORMAT = 1
PACKAGED = Path(__file__).with_name("profiles")
MAX_CHANNELS = 1000


def lower(typed: object) -> object:
    return typed.strip().lower() if isinstance(typed, str) else typed


def _listed(typed: object) -> object:
    return typed if isinstance(typed, list | tuple) else [typed]


def unquoted(typed: object) -> object:
    """A whole number that was put in quotes is still that number.

    >>> unquoted("9600"), unquoted("0x1F"), unquoted("fast")
    (9600, 31, 'fast')
    """
    match = re.fullmatch(r"\s*(?:([0-9]{1,9})|0x([0-9a-f]{1,8}))\s*", typed.lower()) if isinstance(typed, str) else None
    return typed if match is None else int(match[1]) if match[1] else int(match[2], 16)


Whole = Annotated[StrictInt, BeforeValidator(unquoted)]
Word = Annotated[Whole, Field(ge=0, le=0xFFFF)]
Table = Annotated[Literal["holding", "input", "coil", "discrete"], BeforeValidator(lower)]
Type = Annotated[Literal["s16", "u16", "s32", "u32", "f32"], BeforeValidator(lower)]
Unit = Literal["C", "%", "m/s", "Pa", "g", "W", "mA", "V", "mV", "A", "Hz", "kWh", ""]
Quality = Annotated[str, Field(min_length=1, max_length=40, pattern=r"^[\w /+-]+$")]
BIT_TABLES = ("coil", "discrete")


class _Table(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, table: Any) -> Any:
        if not isinstance(table, Mapping):
            return table
        known = sorted(field.alias or name for name, field in cls.model_fields.items())
        folded = {str(lower(key)): value for key, value in table.items()}
        if len(folded) < len(table):
            raise ValueError("a key is given twice, in different letter case. Keep one.")
        for key in folded:
            if key not in known:
                raise ValueError(f'unknown key "{key}". Use {", ".join(get_close_matches(key, known, 1) or known)}.')
        return folded


class Command(_Table):
    """A fixed value written to one register or coil."""

    table: Annotated[Literal["holding", "coil"], BeforeValidator(lower)] = "holding"
    address: Word
    value: Word
    pause: StrictBool = False  # the commands after this one wait for the next tick


class Check(_Table):
    """A register or bit that must hold one of some values."""

    table: Table = "holding"
    address: Word
    step: Word = 0  # added to the address for each further channel of a numbered set
    mask: Word = 0xFFFF
    equals: Annotated[tuple[Word, ...], BeforeValidator(_listed), Field(min_length=1)]
    fault: Quality = "fault"
    setting: StrictBool = False  # it changes only when someone sets the device up, so it is read less often
    remedy: Command | None = None

    def passes(self, word: int) -> bool:
        return word & self.mask in self.equals

    def shifted(self, index: int) -> Self:
        return self.model_copy(update={"address": self.address + index * self.step})


class Channel(_Table):
    """One value of a device. In a file it may stand for a numbered set, and offer several units."""

    name: Annotated[str, BeforeValidator(lower), Field(pattern=r"^([a-z0-9_]|\{nn?\}){1,40}$")]
    numbers: tuple[Word, Word] | None = None
    units: Annotated[tuple[Unit, ...], BeforeValidator(_listed), Field(min_length=1)] = Field(("",), alias="unit")
    table: Table = "holding"
    address: Word
    type: Type = "s16"
    word_order: Annotated[Literal["high first", "low first"], BeforeValidator(lower)] | None = None
    scale: float = 1.0
    offset: float = 0.0
    divide_by: str | None = None  # an option
    decimals: Word | None = None  # the holding register that says how many decimal places there are
    limits: tuple[float, float] | None = None
    faults: dict[int, Quality] = Field(default_factory=dict)
    require: tuple[Check, ...] = ()

    output: StrictBool = False
    read_back: Word | Literal[False] | None = None
    pulse: Word | None = None  # function 05 to this address closes the relay for so many tenths of a second
    watchdog: Check | None = None
    unlock: tuple[Check, ...] = ()
    start: tuple[Command, ...] = ()
    stop: tuple[Command, ...] = ()
    running: Check | None = None
    idle: float | None = None  # written in place of a stop command
    refresh: StrictBool = False
    wears: StrictBool = False

    @field_validator("faults", mode="before")
    @classmethod
    def _raw_values(cls, faults: Any) -> Any:
        try:
            return {int(str(raw), 0): word for raw, word in faults.items()}
        except (ValueError, AttributeError):
            raise ValueError('give raw values and their meanings, like { 0x7FFF = "open" }.') from None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        is_bit, controls = self.table in BIT_TABLES, (self.start, self.stop, self.running)
        rules = {
            'a 32-bit value needs word_order = "high first" or "low first".': self.width == 2 and not self.word_order,
            "a scale of 0 hides every value. Give the size of one count.": self.scale == 0,
            "a coil or discrete input is on or off. Remove its unit.": is_bit and self.units != ("",),
            'a register needs a unit, like unit = "C".': not is_bit and "" in self.units,
            'an output must be in table "holding" or "coil".': self.output and self.table in ("input", "discrete"),
            "pulse and watchdog are for coils with output = true.": (self.pulse is not None or self.watchdog)
            and not (self.output and is_bit),
            "start, stop and running go together. Give all three.": any(controls) and not all(controls),
            "a setpoint needs a way to stop heating. Give start, stop and running, or idle.": self.output
            and "C" in self.units
            and not self.stop
            and self.idle is None,
            "an output that wears must be read back, and cannot be refreshed.": self.wears
            and (self.refresh or self.read_back is False),
            "a relay must be read back. Remove read_back = false.": is_bit and self.read_back is False,
            "limits must be [lowest, highest].": self.limits and self.limits[0] >= self.limits[1],
            "a name with {n} and numbers = [first, last] go together.": ("{" in self.name) != bool(self.numbers),
            f"numbers must be [first, last], and at most {MAX_CHANNELS} apart.": self.numbers
            and not 0 <= self.numbers[1] - self.numbers[0] < MAX_CHANNELS,
            '"good" cannot name a fault.': "good" in [*self.faults.values(), *(each.fault for each in self.require)],
        }
        for message, broken in rules.items():
            if broken:
                raise ValueError(message)
        return self

    @property
    def unit(self) -> str:
        return self.units[0]

    @property
    def width(self) -> int:
        return 2 if self.type.endswith("32") else 1

    @property
    def source(self) -> int | None:
        """The address at which its value is read, if it can be."""
        return self.address if self.read_back is None else None if self.read_back is False else self.read_back

    def expanded(self) -> Iterator[Self]:
        """One channel for each number and unit."""
        first, last = self.numbers or (0, 0)
        for index, number in enumerate(range(first, last + 1)):
            changes = {
                "name": self.name.replace("{nn}", f"{number:02}").replace("{n}", str(number)),
                "numbers": None,
                "address": self.address + index * self.width,
                "require": tuple(check.shifted(index) for check in self.require),
                "unlock": tuple(check.shifted(index) for check in self.unlock),
            }
            if self.pulse is not None:
                changes["pulse"] = self.pulse + index
            if self.read_back is not None and self.read_back is not False:
                changes["read_back"] = self.read_back + index * self.width
            for unit in self.units:
                yield self.model_copy(update=changes | {"units": (unit,)})


class Option(_Table):
    """A key that the rig file may set in the device's table."""

    default: bool | float
    unit: str = ""
    choices: tuple[float, ...] = ()
    witnessed: tuple[float, ...] = ()  # choices that would read too low if wrong, so another sensor must agree


class Profile(_Table):
    format: Annotated[Whole, Field(ge=1, le=FORMAT)] = FORMAT
    title: Annotated[str, Field(max_length=200)] = ""
    driver: Literal["modbus", "dcon", "center", "tc4", "iio", "ohaus", "mt-sics", "and"] = "modbus"
    address: Annotated[Whole, Field(ge=0, le=255)] = 1
    max_registers: Annotated[Whole, Field(ge=2, le=125)] = 32
    gap_ms: Annotated[float, Field(ge=0, le=100)] = 0.0
    reply_delay_ms: Annotated[float, Field(ge=0, le=1000)] = 15.0
    option: dict[str, Option] = Field(default_factory=dict)
    channel: Annotated[tuple[Channel, ...], Field(min_length=1, max_length=MAX_CHANNELS)]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        sizes = ((each.numbers[1] - each.numbers[0] + 1 if each.numbers else 1, each) for each in self.channel)
        if sum(size * len(each.units) for size, each in sizes) > MAX_CHANNELS:
            raise ValueError(f"more than {MAX_CHANNELS} channels. List only those that you use.")
        seen = set()
        for channel in self.channels():
            if (channel.name, channel.unit) in seen:
                raise ValueError(f'channel "{channel.name}" is given twice. Rename one.')
            seen.add((channel.name, channel.unit))
            if channel.divide_by is not None and channel.divide_by not in self.option:
                raise ValueError(f'channel "{channel.name}" is divided by an unknown option. Add its [option] table.')
            divisor = self.option[channel.divide_by].default if channel.divide_by is not None else 1.0
            if isinstance(divisor, bool) or divisor <= 0:
                raise ValueError(f'channel "{channel.name}" is divided by an option that is not a number above 0.')
            if channel.output and self.driver != "modbus":
                raise ValueError(f'channel "{channel.name}" cannot be an output: this driver only reads.')
            checks = (check.address for check in channel.require + channel.unlock)
            if max(channel.address, channel.source or 0, channel.pulse or 0, *checks) + channel.width > 0x10000:
                raise ValueError(f'channel "{channel.name}" lies beyond address 65535. Addresses count from 0.')
        return self

    def channels(self) -> list[Channel]:
        return [channel for entry in self.channel for channel in entry.expanded()]


def packaged_names() -> list[str]:
    return sorted(path.stem for path in PACKAGED.glob("*.toml"))


def natural(name: str) -> str:
    """A name as the profiles spell it.

    >>> natural(" ADAM 4018+")
    'adam-4018p'
    """
    return re.sub(r"[\s_]+", "-", name.strip().lower()).replace("+", "p")
