"""Reports and certificates, as PDF, CSV and JSON."""
