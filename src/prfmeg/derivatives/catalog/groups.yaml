GROUP_DIFFERENCES:
  about: How the groups of group_column differ in one stage, with subjects as the unit. It has a row an area, measure and pair of groups.
  fields:
    area: The visual area, or all.
    measure: A column of the subjects' tables, whose unit it has.
    model: The pRF model, for a measure of its own.
    signal: The electrodes' signal.
    levels: With conditions, the contrast within subjects that the groups are compared in. It is n/a for a measure of all levels together.
    first: The first group, in the order of the alphabet.
    second: The second group.
    difference: The second group's mean, less the first's.
    low: The lower bound of its 95% interval, which is not corrected for the number of rows.
    high: The upper bound of that interval.
    p_corrected: Two-sided, and corrected by Holm's method over all rows without `levels`, or over all rows with them.
    p: The same, uncorrected. It is Welch's t test, with fewer degrees of freedom if one group is much smaller.
    se: The standard error of the difference.
    n_first: The subjects of the first group who count.
    n_second: Those of the second.
    mean_first: The first group's mean.
    mean_second: The second group's mean.
    verdict: It is report if the row rests on sound results of at least half of each group, none if there is no test, and else caution.
    note: Who is left out, and why there is no test.
GROUP_VALUES:
  about: Each subject's values that the groups are compared in, a row a subject, area and measure.
  fields:
    subject: The subject's label.
    group: The subject's group in participants.tsv.
    area: The visual area, or all.
    measure: A column of the subject's tables, whose unit it has.
    model: The pRF model, for a measure of its own.
    signal: The electrodes' signal.
    levels: With conditions, the contrast within the subject.
    value: The subject's value.
    verdict: The subject's verdict on the area, or report in a stage that gives none.
