"""Limits in two tiers, and the verdicts that they give."""

from analyzer.limits.sets import Bounds, Limit, Limits, limit_sets, load_limits, verdict, worst

__all__ = ["Bounds", "Limit", "Limits", "limit_sets", "load_limits", "verdict", "worst"]
