"""Find a data set's file: inside the package, in the user's folder, in the cache, or on a mirror."""

import codecs
import hashlib
import os
import time
from dataclasses import dataclass
from pathlib import Path

from qreg_ts.errors import InputError, QregError

FOLDER_VARIABLE = "QREG_TS_DATA"
_TIMEOUT_SECONDS = 30
_PAUSES_SECONDS = (1, 3)


class DownloadError(QregError, OSError):
    """A data set is not on disk, and no mirror supplied it. The message says how to fetch it by hand."""


def bundled_path(name: str) -> Path:
    """Return the path of a file that ships with the package."""
    here = Path(__file__).resolve().parent
    # The wheel carries a copy of the checkout's data folder.
    installed = here / "bundled"
    return (installed if installed.is_dir() else here.parents[1] / "data") / name


def cache_folder() -> Path:
    """Return the folder that keeps downloads."""
    import pooch

    return Path(pooch.os_cache("qreg_ts"))


@dataclass(frozen=True)
class RemoteFile:
    """A file that may not be redistributed, pinned by its checksum so that the sample never changes."""

    name: str
    sha256: str
    mirrors: tuple[str, ...]

    def find(self) -> Path | None:
        """Return a verified copy that is already on disk, if there is one."""
        folder = os.environ.get(FOLDER_VARIABLE)
        if folder and (supplied := Path(folder).expanduser() / self.name).is_file():
            if not self._is_original(supplied):
                raise InputError(
                    f"{supplied}, found through {FOLDER_VARIABLE}, is not the original file: its SHA-256 "
                    f"checksum should be {self.sha256}. It may be another vintage, or have been edited or "
                    f"saved again by a spreadsheet. Replace it with {self.mirrors[0]}, or read your own "
                    "version with pandas."
                )
            return supplied
        cached = cache_folder() / self.name
        return cached if cached.is_file() and self._is_original(cached) else None

    def fetch(self) -> Path:
        """Return a verified copy, and download it first if there is none on disk."""
        return self.find() or self._download()

    def _is_original(self, path: Path) -> bool:
        content = path.read_bytes()
        # Git and editors on Windows change line endings and add a byte-order mark, which alter no value.
        plain = content.removeprefix(codecs.BOM_UTF8).replace(b"\r\n", b"\n")
        windows = plain.replace(b"\n", b"\r\n")
        return any(hashlib.sha256(form).hexdigest() == self.sha256 for form in (content, plain, windows))

    def _download(self) -> Path:
        failures, addresses = {}, list(self.mirrors)
        # Every mirror is tried before any is tried again, and only a passing fault earns another try.
        for pause in (0, *_PAUSES_SECONDS):
            time.sleep(pause if addresses else 0)
            for address in list(addresses):
                try:
                    return self._retrieve(address)
                except OSError as error:
                    failures[address] = f"{type(error).__name__}: {error}"
                    if not _may_pass(error):
                        addresses.remove(address)
                except ValueError:
                    failures[address] = "It sent a file with the wrong checksum."
                    addresses.remove(address)
        folder = os.environ.get(FOLDER_VARIABLE)
        setting = f"it is now {folder}, which has no such file" if folder else "it is not set now"
        raise DownloadError(
            f"{self.name} does not ship with qreg_ts, and could not be downloaded:\n"
            + "\n".join(f"  {address}\n    {failure}" for address, failure in failures.items())
            + f"\nFetch it on another machine, save it as {self.name}, and set the environment variable "
            f"{FOLDER_VARIABLE} to its folder ({setting})."
        )

    def _retrieve(self, address: str) -> Path:
        import pooch

        downloader = pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS)
        return Path(
            pooch.retrieve(address, f"sha256:{self.sha256}", self.name, cache_folder(), downloader=downloader)
        )


def _may_pass(error: OSError) -> bool:
    """Tell whether the server was busy or the connection broke, as opposed to the file being gone."""
    from requests import exceptions

    if isinstance(error, exceptions.HTTPError) and error.response is not None:
        return error.response.status_code in (408, 429, 500, 502, 503, 504)
    return isinstance(
        error, exceptions.ConnectionError | exceptions.ChunkedEncodingError | exceptions.Timeout
    )
