"""Limits in two tiers, and the verdicts that they give."""
