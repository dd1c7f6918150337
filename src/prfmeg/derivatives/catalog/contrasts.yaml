ERF_CONTRASTS:
  about: How the evoked responses differ between the levels of erf.conditions, a row an area, measure and pair of levels. Each level's own results have `cond-<level>` before the last part of their name.
  fields: &contrast
    area: The visual area, or all for a measure that the areas share.
    measure: What is compared. Its name ends in its unit, if it has one.
    first: The first level. Levels are in the order of the alphabet, with numbers by their value.
    second: The second level.
    difference: The measure in the second level, less that in the first.
    low: The lower bound of its 95% interval, which is not corrected for the number of rows.
    high: The upper bound of that interval.
    p_corrected: Two-sided, and corrected over all rows of the table by Holm's method.
    p: The same, uncorrected.
    se: The standard error of the difference.
    n_first: How many trials, epochs or runs the first level has. In the group's table, how many subjects count.
    n_second: How many the second has.
    verdict: In the group's table, report if the row rests on sound results of at least half of the subjects, none if there is no test, and else caution.
    note: Why there is no difference, or why it needs care.
SSVEF_CONTRASTS:
  about: How the steady-state responses differ between the levels of ssvef.conditions, a row an area, measure and pair of levels.
  fields: *contrast
PRF_CONTRASTS:
  about: How the pRFs differ between the levels of prf.conditions, a row an area, measure and pair of levels.
  fields: *contrast
