"""The guided calibration and verification."""
