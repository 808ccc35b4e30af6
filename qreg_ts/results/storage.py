"""Saving a result to a file, and opening it again."""

import os
import pickle
from pathlib import Path
from typing import Any, BinaryIO
from uuid import uuid4

from qreg_ts.errors import InputError

File = str | os.PathLike[str] | BinaryIO


def save(result: object, path: File) -> None:
    """Write a plain pickle. A failure leaves any earlier file of that name as it was."""
    content = pickle.dumps(result)
    if not isinstance(path, str | os.PathLike):
        _check_is_file(path, "write").write(content)
        return
    target = Path(path).expanduser().resolve()
    if target.is_dir() or not target.parent.is_dir():
        raise InputError(f"Cannot save to {str(path)!r}: give a file's name, in a folder that exists.")
    unfinished = target.with_name(f".{uuid4().hex}.part")
    try:
        unfinished.write_bytes(content)
        unfinished.replace(target)
    finally:
        unfinished.unlink(missing_ok=True)


def load(path: File) -> Any:
    """Open a result that was stored by its ``save`` method, or by ``pickle``, in this or an earlier release.

    The file is a pickle, and opening a pickle can run code. Open only files that you trust.

    Parameters
    ----------
    path : str, path or binary file

    Returns
    -------
    result
        With the numbers that it had when it was stored.

    Examples
    --------
    >>> import io
    >>> from qreg_ts import datasets, rq
    >>> file = io.BytesIO()
    >>> rq("foodexp ~ income", datasets.load_engel()).save(file)
    >>> load(io.BytesIO(file.getvalue())).nobs
    235
    """
    if isinstance(path, str | os.PathLike):
        content, name = Path(path).expanduser().read_bytes(), repr(str(path))
    else:
        content, name = _check_is_file(path, "read").read(), "The file"
    try:
        result = pickle.loads(content)
    except (ImportError, AttributeError) as error:
        raise InputError(
            f"{name} needs something that is not installed, perhaps a later release of qreg_ts: {error}."
        ) from error
    except (pickle.UnpicklingError, EOFError, ValueError, LookupError, TypeError) as error:
        raise InputError(f"{name} is not a saved result, or is damaged.") from error
    if not type(result).__module__.startswith("qreg_ts."):
        raise InputError(f"{name} holds a {type(result).__name__}, not a result. Open it with pickle.load.")
    return result


def _check_is_file(file: BinaryIO, action: str) -> BinaryIO:
    if not hasattr(file, action):
        raise InputError(f"path must be a file's name or an open binary file, not {type(file).__name__}.")
    return file
