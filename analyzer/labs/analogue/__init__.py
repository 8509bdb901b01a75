"""The stands of the analogue chain, from the camera to the monitor."""
