"""Writes to an InfluxDB bucket, and tells a server that is failing from a point that it will never take."""

import re
from collections.abc import Callable, Sequence
from contextlib import closing
from typing import NamedTuple

from influxdb_client.client.influxdb_client import InfluxDBClient
from influxdb_client.rest import ApiException
from influxdb_client.service.write_service import WriteService
from urllib3.exceptions import HTTPError, NameResolutionError, SSLError

from controller.errors import InputError

TIMEOUT_S = 10.0
_STORED, _BAD_REQUEST, _NOT_FOUND, _TOO_LARGE, _UNPROCESSABLE = 204, 400, 404, 413, 422
_FORBIDDEN = 401, 403
# A proxy, or a missing organisation, also gives 400. Giving up on points for that would lose them all.
_ABOUT_POINTS = re.compile(r"partial write|\bpars(e|ing)\b|\b(line|field|points?|retention)\b", re.IGNORECASE)


class Target(NamedTuple):
    url: str
    bucket: str
    org: str


class MirrorError(InputError):
    """Nothing can be written for now. Failures with the same `cause` are worth one alarm between them."""

    def __init__(self, cause: str, what: str, fix: str) -> None:
        super().__init__(f"{what}. {fix}")
        self.cause, self.what = cause, what


class Bucket:
    """`read_token` is asked again after each failure, so that a token can be put right in the middle of a run."""

    def __init__(self, target: Target, read_token: Callable[[], str]) -> None:
        self.target = target
        self._read_token = read_token
        self._client: InfluxDBClient | None = None

    def close(self) -> None:
        if self._client:
            with closing(self._client):
                self._client = None

    def write(self, lines: Sequence[str]) -> list[str]:
        """Returns the reason for each point that was rejected. All the others are stored."""
        try:
            status, said = self._post(lines)
            if status == _STORED:
                return []
            if not (status in (_TOO_LARGE, _UNPROCESSABLE) or (status == _BAD_REQUEST and _ABOUT_POINTS.search(said))):
                raise self._failure(status, said)
        except MirrorError:
            self.close()
            raise
        if len(lines) == 1 or re.search(rf"dropped={len(lines)}\b", said):
            return [_brief(said) or f"HTTP {status}"] * len(lines)
        # InfluxDB 2 drops a whole batch for one bad line. Halving it finds that line.
        half = len(lines) // 2
        return self.write(lines[:half]) + self.write(lines[half:])

    def _post(self, lines: Sequence[str]) -> tuple[int, str]:
        url, bucket, org = self.target
        client = self._client = self._client or self._connect()
        try:
            # Not write_api(): it hides the status, and a web page's "200 OK" would pass for success.
            _, status, _ = WriteService(client.api_client).post_write_with_http_info(
                org, bucket, "\n".join(lines).encode(), precision="ns", content_type="text/plain; charset=utf-8"
            )
        except ApiException as error:
            said = error.message.decode(errors="replace") if isinstance(error.message, bytes) else str(error.message)
            if not error.status:  # how the client reports a failure of TLS
                raise self._insecure() from None
            return error.status, said.replace(client.token, "[token]")
        except SSLError:
            raise self._insecure() from None
        except NameResolutionError:
            raise MirrorError("down", f"the host in {url} is not known", "Check the URL and the network.") from None
        except (HTTPError, OSError):
            raise MirrorError("down", f"{url} does not answer", "Check the URL, and that the server runs.") from None
        return status, ""

    def _connect(self) -> InfluxDBClient:
        try:
            token = self._read_token()
        except InputError as error:
            what, _, fix = str(error).rpartition(". ")
            raise MirrorError("no-token", what, fix) from None
        return InfluxDBClient(self.target.url, token, timeout=round(TIMEOUT_S * 1000), enable_gzip=True)

    def _insecure(self) -> MirrorError:
        fix = "Check that it speaks https, and that this machine trusts its certificate."
        return MirrorError("tls", f"no trusted connection to {self.target.url} could be made", fix)

    def _failure(self, status: int, said: str) -> MirrorError:
        url, bucket, org = self.target
        answer = f"HTTP {status} {_brief(said)}".strip()
        if status in _FORBIDDEN:
            return MirrorError("token", f"{url} refuses the token", f'Give one that may write to "{bucket}".')
        if status == _NOT_FOUND:
            what = f'{url} has no bucket "{bucket}" in organisation "{org}": {answer}'
            return MirrorError("bucket", what, "Create it, or correct the rig file.")
        if status >= 500 or status == 429:
            return MirrorError("down", f"{url} cannot take points now: {answer}", "Try again later.")
        return MirrorError("url", f"{url} does not answer as InfluxDB does: {answer}", "Check the url and org.")


def _brief(said: str) -> str:
    """A server's words, fit for a terminal."""
    return " ".join("".join(letter if letter.isprintable() else " " for letter in said[:200]).split()).rstrip(".")
