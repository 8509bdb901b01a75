"""Learning a card's errors, and undoing them.

`calibrated(device)` applies a card's profile; `procedure` makes one and `shelf` keeps them.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from calibration.corrected import CalibratedDevice
    from drivers.interfaces import Device


def calibrated(device: "Device") -> "CalibratedDevice":
    """Apply a card's newest profile. Any other device passes through as it is."""
    # Imported here so that `calibration.storage` stays quick to import.
    from calibration.corrected import CalibratedDevice

    return CalibratedDevice(device)
