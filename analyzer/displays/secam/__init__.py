"""What the SECAM-scope shows."""

from analyzer.support.moved import forwarding

__getattr__ = forwarding(__name__)
