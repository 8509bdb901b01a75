"""Where a signal's sync, burst and picture really are, and the windows that fit between them."""

from dataclasses import dataclass
from typing import Literal

from analyzer.standards.rasters import Raster
from analyzer.standards.units import US

Window = tuple[float, float]
Carrier = Literal["burst", "secam", "none", "unknown"]  # "unknown": the rate is too low to tell
ClampPlace = Literal["back porch", "breezeway", "front porch", "burst", "sync tip"]

# A sin² window weighs its ends so little that it may come this near to the middle of an edge.
EDGE_MARGIN = 0.4 * US
_BURST_MARGIN = 0.15 * US  # The clamp is blind to a steady subcarrier, so it may come nearer.
_TIP_MARGIN = 1.1 * US
_LONGEST_CLAMP, _SHORTEST_CLAMP = 1.35 * US, 0.55 * US
# Just after the standard's burst, which a non-linear path would rectify.
_USUAL_CLAMP = {625: (8.1 * US, 9.45 * US), 525: (7.9 * US, 8.95 * US)}
_SAME_PLACE = 0.15 * US  # An edge that moves by less leaves every window clear.


@dataclass(frozen=True)
class BlankingLayout:
    """Line blanking as found in the signal. Times are true seconds from 0H, good to about 0.1 µs.

    They say where to look; the readings time the edges finely.
    """

    sync_end: float = 4.7 * US
    carrier: Carrier = "none"
    burst: Window | None = None  # In SECAM, the stretch in which the subcarrier is at rest.
    burst_hz: float | None = None  # by a sine fit within each line; in SECAM, the mean of both
    burst_hz_error: float = 0.0  # 95 %
    picture_start: float | None = None  # None if no edge shows; `sync_end` if there is no porch
    picture_end: float | None = None  # negative; 0 if there is no front porch
    tip: Window = (1.1 * US, 3.6 * US)
    clamp: Window = _USUAL_CLAMP[625]
    clamp_on: ClampPlace = "back porch"
    depth: float = 0.0  # of sync, in codes; it stands in for the porch if the clamp is on the tip
    depth_error: float = 0.0  # 95 %
    blanking_seen: bool = True  # If not, `depth` only reaches up to the picture's black.

    @property
    def has_back_porch(self) -> bool:
        return self.picture_start != self.sync_end

    @property
    def has_front_porch(self) -> bool:
        return self.picture_end != 0

    def is_like(self, other: "BlankingLayout") -> bool:
        """Whether the same windows serve both."""

        def edges(layout: BlankingLayout) -> list[float | None]:
            burst = layout.burst or (None, None)
            return [layout.sync_end, *burst, layout.picture_start, layout.picture_end]

        def near(a: float | None, b: float | None) -> bool:
            return a is b if a is None or b is None else abs(a - b) < _SAME_PLACE

        same_kind = (self.carrier, self.clamp_on) == (other.carrier, other.clamp_on)
        return same_kind and all(map(near, edges(self), edges(other)))


def tip_window(sync_end: float) -> Window:
    margin = min(_TIP_MARGIN, sync_end / 4)
    return margin, sync_end - margin


def place_clamp(found: BlankingLayout, raster: Raster, blur: float) -> tuple[Window, ClampPlace]:
    """The best flat stretch at blanking level. `blur` is how much a low rate widens each edge."""
    margin = EDGE_MARGIN + blur
    usual = _USUAL_CLAMP[raster.lines]
    after_sync = found.sync_end + margin + _BURST_MARGIN
    before_picture = (found.picture_start or max(raster.blanking_end, usual[1]) + 2 * US) - margin
    before_sync = ((found.picture_end or -raster.front_porch) + margin, -margin)
    burst = found.burst if found.carrier != "secam" else None
    rooms: dict[ClampPlace, Window] = {}
    if found.has_back_porch:
        after_burst = burst[1] + _BURST_MARGIN + blur if burst else after_sync
        rooms["back porch"] = after_burst, before_picture
    if burst:
        rooms["breezeway"] = after_sync, burst[0] - _BURST_MARGIN - blur
    if found.has_front_porch:
        rooms["front porch"] = before_sync
    if burst and found.carrier == "burst":
        rooms["burst"] = burst[0] + 2 * _BURST_MARGIN, burst[1] - 2 * _BURST_MARGIN
    for place, (first, last) in rooms.items():
        if last - first >= _SHORTEST_CLAMP:
            length = min(last - first, _LONGEST_CLAMP, usual[1] - usual[0])
            start = max(first, min(usual[0], last - length))
            return (start, start + length), place
    return found.tip, "sync tip"
