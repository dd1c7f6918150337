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
ERF_TIMECONTRASTS:
  about: How each area's evoked weight differs between the levels of erf.conditions, a row an area, pair of levels and time.
  fields:
    area: The visual area.
    first: The first level.
    second: The second level.
    time_ms: Time from stimulus onset. [ms]
    difference: The area's smoothed weight in the second level, less that in the first. [arbitrary]
    low: The lower bound of its 95% interval at this one time, for noise and model error. [arbitrary]
    high: The upper bound of that interval. [arbitrary]
    p_corrected: Corrected over areas, times and pairs of levels.
LEVEL_GAINS:
  about: The gain of each level of a MEG task's conditions, at the head positions of that level's own runs.
  fields:
    level: The name of each level.
    session: The sessions of its runs. Levels of different sessions each have their own error of coregistration.
    has_gain: Whether its gain differs from the task's.
    gain: Levels x sensors x vertices, for the levels that have one, in the order of the task's gain. [T/(A m)]
