"""The paper's AT&T graph. It is third-party data, so it is found or downloaded, never shipped."""

import hashlib
import os
import tempfile
import time
from pathlib import Path

from dnrp_common.ownership import as_sudo_user, home_folder
from topologies.errors import TopologyError

FILE_NAME = "att-154.txt"
URL = (
    "https://raw.githubusercontent.com/PARC/ccns3Examples/"
    "41a5e9e83c56ac2cc8f6b4dc5bcd89fd56cb882a/examples/topo.txt"
)
SHA256 = "15f53e2016e33a1f9244c6bc3ce4ea9a2dbf072c27010cdf582e1a4f9e3dc416"
GET_COMMAND = "dnrp topo get att"

_MAX_BYTES = 2**20
_TIMEOUT_SECONDS = 20
_RETRY_PAUSES = (1.0, 3.0)  # seconds before the second and the third attempt
_TEMPORARY_STATUSES = (408, 429, 500, 502, 503, 504)


def find() -> Path | None:
    return next((path for path in _candidates() if _is_genuine(path)), None)


def why_missing() -> str:
    for path in _candidates():
        if os.path.exists(path):
            return f"{path} is unreadable or not the published file; get it with `{GET_COMMAND}`"
    return f"the AT&T graph is not installed; get it with `{GET_COMMAND}`"


def cache_folder() -> Path:
    """In the home of whoever called sudo. XDG_CACHE_HOME is no use here, since sudo drops it."""
    return Path(home_folder(), ".cache", "dnrp", "topologies")


def download(url: str) -> Path:
    if os.environ.get("DNRP_OFFLINE", "") not in ("", "0"):
        raise TopologyError(f"att: not downloaded, because DNRP_OFFLINE is set; {_by_hand(url)}")
    data = _fetch(url)
    if hashlib.sha256(data).hexdigest() != SHA256:
        raise TopologyError(f"att: what {url} sent does not have the expected SHA-256; nothing was saved")
    path = cache_folder() / FILE_NAME
    try:
        with as_sudo_user():
            path.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
                Path(scratch, FILE_NAME).write_bytes(data)
                Path(scratch, FILE_NAME).replace(path)
    except OSError as error:
        raise TopologyError(f"att: cannot write {path}: {error.strerror}") from None
    return path


def _candidates() -> list[Path]:
    folders = filter(None, os.environ.get("DNRP_TOPOLOGY_PATH", "").split(os.pathsep))
    return [Path(os.path.expanduser(folder), FILE_NAME) for folder in (*folders, str(cache_folder()))]


def _is_genuine(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return hashlib.sha256(file.read(_MAX_BYTES)).hexdigest() == SHA256
    except OSError:
        return False


def _by_hand(url: str) -> str:
    return f"you can save {url} as {cache_folder() / FILE_NAME}"


def _fetch(url: str) -> bytes:
    # Imported here because they bring in ssl, which every other use of this package can do without.
    from http.client import HTTPException, IncompleteRead
    from urllib.request import urlopen

    pauses = list(_RETRY_PAUSES)
    while True:
        try:
            with urlopen(url, timeout=_TIMEOUT_SECONDS) as response:
                data = bytes(response.read(_MAX_BYTES))
                if response.length and len(data) < _MAX_BYTES:  # fewer bytes came than were promised
                    raise IncompleteRead(data, response.length)
                return data
        except (OSError, HTTPException) as error:
            if pauses and _may_pass(error):
                time.sleep(pauses.pop(0))
                continue
            attempts = len(_RETRY_PAUSES) - len(pauses) + 1
            how_often = f" {attempts} times" if attempts > 1 else ""
            cause = getattr(error, "reason", error)
            raise TopologyError(f"att: the download failed{how_often} ({cause}); {_by_hand(url)}") from None


def _may_pass(error: Exception) -> bool:
    """Whether another attempt could succeed. A missing file or a bad certificate will stay as it is."""
    from ssl import SSLCertVerificationError
    from urllib.error import HTTPError

    if isinstance(error, HTTPError):
        return error.code in _TEMPORARY_STATUSES
    return not isinstance(getattr(error, "reason", None), SSLCertVerificationError)
