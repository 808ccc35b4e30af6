"""The papers' data-generating processes, as seeded generators. One module to a paper."""
