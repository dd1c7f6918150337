"""pRFs under the levels of a condition: each level alone, and their contrasts."""
