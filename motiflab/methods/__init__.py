"""The discovery methods: plain functions that know nothing of sessions."""
