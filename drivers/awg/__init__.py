"""`awg:HOST`: a waveform generator as an output. A new family is a subclass and a line here."""

from drivers.awg.keysight import Trueform
from drivers.awg.playback import GeneratorPlayback
from drivers.awg.siglent import Sdg
from drivers.instruments import LINK_SETTINGS, identify, open_link
from drivers.interfaces import Device
from drivers.messages import Message
from drivers.settings import DeviceSettings

_MODELS: dict[str, type[GeneratorPlayback]] = {
    r"Siglent SDG[26]\d\d2X": Sdg,
    r"(Keysight|Agilent) 33[56][12][12][AB]": Trueform,
}
_KNOWN = "Siglent SDG2000X, SDG6000X; Keysight 33500B, 33600A"


def connect(settings: DeviceSettings) -> Device:
    settings.allow("channel", "rate", "series", *LINK_SETTINGS, positional=2)
    link = open_link(settings, Message("The generator"))
    try:
        identity, playback = identify(link, _MODELS, _KNOWN)
        return Device(playback=playback(link, identity, settings))
    except BaseException:
        link.close()
        raise
