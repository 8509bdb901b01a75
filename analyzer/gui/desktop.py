"""A launcher and an icon for the application menus of Linux desktops."""

import re
import sys
from importlib.resources import files
from pathlib import Path

import platformdirs

from analyzer.gui.settings import make_room_for
from calibration.storage import write_atomically
from drivers.errors import BadInput


def install_entry() -> Path:
    if sys.platform in ("win32", "darwin"):
        raise BadInput("Desktop entries are for Linux; here, make a shortcut to the vk2 command.")
    assets, shared = files("analyzer.gui") / "assets", platformdirs.user_data_path()
    command = f"Exec={_quoted(sys.executable)} -m analyzer "
    entry = shared / "applications" / "vk2.desktop"
    contents = {
        shared / "icons" / "hicolor" / "scalable" / "apps" / "vk2.svg": "vk2.svg",
        entry: "vk2.desktop",
    }
    for path, name in contents.items():
        text = (assets / name).read_text("utf-8").replace("Exec=vk2 ", command)
        write_atomically(make_room_for(path), text)
    return entry


def _quoted(argument: str) -> str:
    """As the Desktop Entry Specification has it: quoted, then escaped as a string."""
    quoted = re.sub(r'["`$\\]', r"\\\g<0>", argument)
    return '"' + quoted.replace("\\", "\\\\").replace("%", "%%") + '"'
