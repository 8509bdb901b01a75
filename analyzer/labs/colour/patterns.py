"""Still patterns for the computer's own screen, each drawn for a width and a height in pixels."""

import numpy as np

from analyzer.standards.colour import bars

GREY_STEPS = 32
_PATCH_LIGHT = (1 / 4, 1 / 2, 3 / 4)  # The share of white lines around each gamma patch.


def _pixels(levels: np.ndarray) -> np.ndarray:
    return (255 * levels + 0.5).astype(np.uint8)


def _cells(count: int, size: int) -> np.ndarray:
    """Which of so many equal cells each pixel is in."""
    return np.arange(size) * count // size


def zone_plate(width: int, height: int, finest: float = 0.5) -> np.ndarray:
    """Its frequency rises evenly to `finest` cycles a pixel at the top and the bottom."""
    down, across = (np.arange(size, dtype=np.float32) - size // 2 for size in (height, width))
    radius_squared = down[:, None] ** 2 + across**2
    rings = 0.5 + 0.5 * np.cos(2 * np.pi * finest / height * radius_squared)
    return _pixels(np.where(radius_squared <= (height / 2) ** 2, rings, 0.5))


def ramp(width: int, height: int, start: tuple[int, int, int]) -> np.ndarray:
    """From a colour at the top left to white at the bottom right."""
    along = np.linspace(0, 0.5, height, dtype=np.float32)[:, None] + np.linspace(
        0, 0.5, width, dtype=np.float32
    )
    return np.maximum(_pixels(along)[..., None], 255 * np.array(start, np.uint8))


def colour_patches(width: int, height: int) -> np.ndarray:
    """The bars, full, pale and dark. The last two change most when seen from the side."""
    full = bars(1)
    return _pixels(np.array([full, 0.4 + 0.4 * full, 0.4 * full]))[_cells(3, height)][
        :, _cells(8, width)
    ]


def gamma_patches(width: int, height: int, gamma: float) -> np.ndarray:
    """White and black lines give a known share of light, and each patch does at the right gamma."""
    light = np.array(_PATCH_LIGHT)
    lines = _pixels(np.arange(height)[:, None] % 4 < 4 * light)
    lines[:, 1] = 255 * (np.arange(height) % 2)
    third = _cells(3, width)
    pixels = lines[:, third]
    middle = _cells(9, width) % 3 == 1
    pixels[height // 5 : 3 * height // 5, middle] = _pixels(light ** (1 / gamma))[third[middle]]
    pixels[4 * height // 5 :] = _pixels(_cells(GREY_STEPS, width) / (GREY_STEPS - 1))
    return pixels
