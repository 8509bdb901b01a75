"""Drawn stand-ins for photographs, as 720 × 576 pixels of R'G'B'."""

from functools import lru_cache

import numpy as np
from scipy import ndimage

from analyzer.labs.lettering import lettering

HEIGHT, WIDTH = 576, 720
PAN, BUS_SPEED = 2, 10  # In pixels a frame: the town moves to the left, and the bus to the right.
_STREET = 470  # The row at which the houses stand.
_PANGRAM = "The quick brown fox jumps over the lazy dog. 0123456789 "


def _texture(seed: int, size: float) -> np.ndarray:
    """Blotches of about this size in pixels, with an rms of 1. They join up at the sides."""
    noise = np.random.default_rng(seed).standard_normal((HEIGHT, WIDTH), np.float32)
    blotches = ndimage.gaussian_filter(noise, size, mode="wrap")
    return (blotches / blotches.std())[..., None]


def _pixels(levels: np.ndarray) -> np.ndarray:
    """As a lens would soften them."""
    return (
        ndimage.gaussian_filter(levels, (0.7, 0.7, 0), mode="nearest").clip(0, 255).astype(np.uint8)
    )


@lru_cache(1)
def _street() -> np.ndarray:
    random = np.random.default_rng(1)
    down = np.linspace(0, 1, HEIGHT, dtype=np.float32)[:, None, None]
    scene = np.array([70, 120, 200]) + down * np.array([230, 170, 60]) + 5 * _texture(1, 14)
    rough = 5 * _texture(2, 1) + 5 * _texture(3, 4)
    for left in range(0, WIDTH, 90):
        top = int(random.integers(110, 330))
        area = np.s_[top:_STREET, left : left + int(random.integers(76, 91))]
        house = scene[area]
        house[:] = random.uniform(0.45, 1.1) * random.uniform([170, 140, 110], [210, 180, 160])
        house[:8] *= 0.5
        storey, bay = random.integers(24, 36), random.integers(16, 24)
        for row in range(18, len(house) - 24, storey):
            for column in range(8, house.shape[1] - 14, bay):
                house[row : row + 15, column : column + 9] = (
                    (235, 220, 150) if random.random() < 0.2 else (30, 40, 55)
                )
        house += rough[area]
    scene[_STREET:] = 40 + 50 * down[_STREET:] + rough[_STREET:]
    scene[548:554, np.arange(WIDTH) % 120 < 60] = 225
    return _pixels(scene)


def town(frame: int) -> np.ndarray:
    scene = np.roll(_street(), -PAN * frame, axis=1)
    bus = np.empty((84, 200, 3), np.uint8)
    bus[:] = np.linspace((225, 60, 45), (130, 25, 20), len(bus))[:, None]
    bus[12:40, np.arange(200) % 38 > 9] = (175, 205, 220)
    bus[44:68, 40:200][lettering("CITY TOUR", 160, 24) > 127] = 245
    down, across = np.ogrid[:84, :200]
    bus[np.hypot(down - 80, across % 130 - 35) < 13] = 20  # The wheels.
    scene[440:524, (120 + BUS_SPEED * frame + np.arange(200)) % WIDTH] = bus
    return scene


@lru_cache(1)
def portrait() -> np.ndarray:
    """Its slow shading shows false contours."""
    y, x = np.mgrid[:HEIGHT, :WIDTH].astype(np.float32)
    scene = (150 - 0.2 * np.hypot(x - 200, y - 150))[..., None] * np.array([0.8, 0.95, 1.1])

    def oval(centre: tuple[int, int], radii: tuple[int, int], colour: object) -> None:
        across, down = (x - centre[0]) / radii[0], (y - centre[1]) / radii[1]
        inside = across**2 + down**2 < 1
        across, down = across[inside], down[inside]
        light = 0.55 + 0.4 * np.sqrt((1 - across**2 - down**2).clip(0)) - 0.18 * (across + down / 2)
        scene[inside] = light[:, None] * np.broadcast_to(np.array(colour), scene.shape)[inside]

    skin = (240, 195, 165)
    oval((360, 620), (250, 180), (70, 90, 150) + 10 * _texture(4, 1))
    oval((360, 230), (150, 180), (90, 60, 40) + 14 * _texture(5, 1.5))
    oval((360, 410), (62, 80), skin)
    oval((360, 270), (115, 150), skin)
    oval((360, 292), (16, 32), skin)
    oval((360, 355), (38, 10), (200, 95, 95))
    for eye in (315, 405):
        oval((eye, 218), (28, 5), (80, 55, 40))
        oval((eye, 245), (22, 11), (255, 255, 255))
        oval((eye, 245), (9, 10), (40, 60, 80))
    return _pixels(scene)


@lru_cache(1)
def text() -> np.ndarray:
    """Lines of print, from large to small."""
    heights = (72, 64, 56, 48, 44, 40, 36, 32, 28, 26, 24, 22, 20, 18, 16, 16, 14)
    ink = np.vstack([lettering(3 * _PANGRAM, WIDTH, height) for height in heights])
    return (235 - 0.85 * ink).astype(np.uint8)[..., None].repeat(3, axis=2)


def columns() -> np.ndarray:
    scene = np.zeros((HEIGHT, WIDTH, 3), np.uint8)
    scene[:, ::2] = 255
    return scene
