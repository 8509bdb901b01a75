"""Analogue television test-signal generator and analyzer."""
