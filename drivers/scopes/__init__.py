"""`scope:HOST`: a bench oscilloscope as an input. A new family is a Dialect and a line here."""

from drivers.instruments import LINK_SETTINGS, identify, open_link
from drivers.interfaces import Device
from drivers.messages import Message
from drivers.scopes import keysight, rigol, siglent, tektronix
from drivers.scopes.capture import ScopeCapture
from drivers.scopes.dialect import Dialect
from drivers.settings import DeviceSettings

_MODELS: dict[str, type[Dialect]] = {
    r"Rigol DHO([89]\d|[14]\d\d)[24]": rigol.Dho,
    r"Rigol (DS|MSO)1\d\d[24]Z": rigol.Ds1000z,
    r"Rigol MSO5\d\d[24]": rigol.Mso5000,
    r"Siglent SDS[12]\d\d[24]X-[EU]": siglent.OlderSiglent,
    r"Siglent SDS\d+[24]XHD": siglent.SiglentHd,
    r"Siglent SDS(2\d\d[24]X(Plus|\+)|5\d\d[24]X)": siglent.Siglent,
    r"(Keysight|Agilent) (DSO|MSO|EDU)-?X[1-4]\d\d[24]": keysight.InfiniiVision,
    r"Tektronix (DPO|MSO|MDO)[34]\d\d[24]": tektronix.Tektronix,
}
_KNOWN = (
    "Rigol DHO, DS1000Z, MSO5000; Siglent SDS X-E, X HD, 2000X Plus, 5000X; "
    "Keysight InfiniiVision 1000 X to 4000 X; Tektronix DPO, MSO, MDO 3000, 4000"
)
_LONGEST_RECORD = 0.2  # seconds; on slower time bases oscilloscopes begin to roll


def connect(settings: DeviceSettings) -> Device:
    settings.allow("channel", "seconds", "rate", *LINK_SETTINGS, positional=2)
    seconds = settings.number("seconds", _LONGEST_RECORD, 0.002, _LONGEST_RECORD)
    least_rate = settings.number("rate", 30e6, 15e6, 250e6)
    link = open_link(settings, Message("The oscilloscope"))
    try:
        identity, dialect = identify(link, _MODELS, _KNOWN)
        channel = settings.integer("channel", 1, 1, identity.channels)
        scope = dialect(link, identity.channels, channel)
        return Device(ScopeCapture(scope, identity, seconds, least_rate))
    except BaseException:
        link.close()
        raise
