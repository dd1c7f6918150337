"""Tests with subjects as the unit: between groups, and of the contrasts within subjects."""
