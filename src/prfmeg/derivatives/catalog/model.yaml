MODEL_SUMMARY:
  about: The test of the sensor model on one MEG task, in one row. The group's table has a row a subject.
  fields:
    subject: The subject's label, in the group's table.
    p_model: The largest of p_sensors, p_stimuli and p_vertices, and at least 0.25 if another orientation wins. Below 0.05, both the gain and the pRFs carry information. n/a if the design cannot tell.
    best_orientation: as_given, or the keys under `stimuli` that the apertures need on top of those that they were read with, joined by +. Another is named only if it wins clearly.
    scale: The factor on the pRFs' sizes that fits best, allowing for the model's other errors. n/a if the data cannot tell.
    scale_low: The lower end of its 95% interval.
    scale_high: The upper end of its 95% interval.
    gaze_x_deg: How far to the right of fixation the eyes rested, compared with the pRF maps. [deg]
    gaze_y_deg: How far above fixation the eyes rested, compared with the pRF maps. [deg]
    gaze_{axis}_low_deg: The lower end of its 95% interval. [deg]
    gaze_{axis}_high_deg: The upper end of its 95% interval. [deg]
    p_sensors: The share of models with their sensors dealt at random that fit as well.
    p_stimuli: The share of models with their stimuli mixed at random that fit as well.
    p_vertices: The share of models with their pRFs dealt to other vertices of the area that fit as well.
    explained_{orientation}: The share of the whitened data that one weight an area explains in this orientation.
    misfit: The size of the model's errors in these data over that which `model_error` assumes. Above 1, it widens the intervals.
    note: What is wrong and what to do, and what the design cannot tell.
