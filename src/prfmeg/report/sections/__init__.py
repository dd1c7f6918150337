"""A module a stage, with `subject_sections(view)` and `group_sections(view)`."""
