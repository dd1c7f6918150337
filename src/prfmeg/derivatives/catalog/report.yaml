PAGE:
  about: The subject's or the group's report, which opens offline. Its sidecar holds the status of each stage, the headline numbers, the warnings, and the methods text with its references.
FIGURE:
  about: A figure of the report, in `figures/`. Its sidecar holds the caption, and names the results that it shows.
SUBJECTS:
  about: Who is in the group results, who is missing, and why.
  fields:
    subject: The subject's label.
    included: Whether the subject is in the group results.
    note: What stopped the subject's analysis, or what the subject lacks.
