"""Visual areas from a subject's own maps, and what can be measured in them."""
