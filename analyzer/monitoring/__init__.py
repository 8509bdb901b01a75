"""Unattended watching of inputs: the plan, the scanner, alarms, statistics and the history."""
