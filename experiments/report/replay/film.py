"""A replay as an animated GIF. Chromium draws the frames with the page's own scripts."""

import io
import os
import shutil
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

from dnrp_common.errors import InputError, RunFailed

_BROWSERS = ("chromium", "chromium-browser", "google-chrome")
_FLAGS = (
    "--headless --disable-gpu --hide-scrollbars --disable-lcd-text --no-first-run "
    "--disable-background-networking --disable-component-update --disable-sync"
)
_FRAMES, _COLUMNS, _WIDTH, _HEIGHT = 48, 4, 880, 380
_FRAME_MS, _FIRST_MS, _LAST_MS = 170, 1000, 2000
_WINDOW_FRAME = 200  # pixels of the window's height that may not show the page
_TIMEOUT = 120


def browser_command(profile: Path) -> list[str]:
    """Starts a browser without a window. It keeps its own files in `profile`."""
    if not (browser := next(filter(None, map(shutil.which, _BROWSERS)), None)):
        raise InputError(
            "an animation is drawn by Chromium, which is not installed; an .html file needs nothing"
        )
    as_root = ["--no-sandbox"] if os.geteuid() == 0 else []  # it does not start as root otherwise
    return [browser, *_FLAGS.split(), *as_root, f"--user-data-dir={profile}"]


def film(page: bytes) -> bytes:
    sheet = _screenshot(page).quantize(64, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
    corners = [(at % _COLUMNS * _WIDTH, at // _COLUMNS * _HEIGHT) for at in range(_FRAMES)]
    first, *rest = (sheet.crop((x, y, x + _WIDTH, y + _HEIGHT)) for x, y in corners)
    durations = [_FIRST_MS, *[_FRAME_MS] * (_FRAMES - 2), _LAST_MS]
    gif = io.BytesIO()
    first.save(gif, "GIF", save_all=True, append_images=rest, duration=durations, loop=0, optimize=True)
    return gif.getvalue()


def _screenshot(page: bytes) -> Image.Image:
    with TemporaryDirectory(prefix="dnrp-film-") as name:
        source, shot = Path(name, "replay.html"), Path(name, "frames.png")
        source.write_bytes(page)
        command = [
            *browser_command(Path(name, "profile")),
            f"--window-size={_COLUMNS * _WIDTH},{_FRAMES // _COLUMNS * _HEIGHT + _WINDOW_FRAME}",
            f"--screenshot={shot}",
            f"{source.as_uri()}#film={_FRAMES},{_COLUMNS},{_WIDTH},{_HEIGHT}",
        ]
        try:
            done = subprocess.run(command, capture_output=True, text=True, timeout=_TIMEOUT)
        except subprocess.TimeoutExpired:
            raise RunFailed(f"{command[0]} drew no frames within {_TIMEOUT} s") from None
        if not shot.exists():
            raise RunFailed(f"{command[0]} drew no frames: {done.stderr.strip()[-200:]}")
        with Image.open(shot) as image:
            return image.convert("RGB")
