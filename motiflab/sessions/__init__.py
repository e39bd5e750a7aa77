"""The stage graph, its store, and one session class per method."""
