"""Gathering a study's figures, which several steps draw, in one folder with their captions."""

import json
import re
from collections.abc import Sequence
from pathlib import Path

from fdlib.files import atomic
from fdlib.study.archive import FORMAT_VERSION, Archive

_CAPTIONS = "captions.json"


def gather(stored: Sequence[str], subjects: Sequence[str], folder: str) -> None:
    captions: dict[str, str] = {}
    files: dict[str, bytes] = {}
    for path, subject in zip(stored, subjects, strict=True):
        archive = Archive(path, "drawing")
        files |= {name: data.tobytes() for name, data in archive.arrays("files").items()}
        for name, caption in archive.header["captions"].items():
            captions[name] = f"{caption} Shown for {subject}." if subject else caption
    listing = {"format_version": FORMAT_VERSION, "captions": captions}
    files[_CAPTIONS] = json.dumps(listing, indent=1, ensure_ascii=False).encode()
    for name, content in files.items():
        with atomic(Path(folder, Path(name).name)) as scratch:
            scratch.write_bytes(content)


def report_captions(folder: str) -> dict[str, str]:
    """As reStructuredText in which no character is markup. Empty until the figures exist."""
    try:
        captions = json.loads(Path(folder, _CAPTIONS).read_bytes())["captions"]
    except (OSError, ValueError, KeyError):
        return {}
    return {
        name: re.sub(r"([^\w\s]|_)", r"\\\1", " ".join(text.split()))
        for name, text in captions.items()
    }
