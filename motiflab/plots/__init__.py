"""Logos and figures, shared by notebooks, the panels and the report."""
