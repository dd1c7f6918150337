PREDICTION:
  about: Each sensor's predicted response to each aperture, from each area. Its attribute `prfs` says which pRFs were used.
  fields:
    prediction: Sensors x apertures x areas, with the apertures in the order of the task's stack. It is the gain times the pRFs' response, so only its pattern has meaning. [arbitrary]
    channel: The name of each sensor.
    area: The areas that have enough usable vertices, in hierarchical order.
    stim_file: The image of each aperture, as in events.tsv. Only if the events name images.
STIMULUS:
  about: The apertures of a MEG task as they were read. Its attribute `radius_deg` is the distance from fixation to their top edge.
  fields:
    apertures: Apertures x rows x columns, from 0 to 1, with row 0 at the top.
    stim_file: The image of each aperture, as in events.tsv. Only if the events name images.
SOURCES:
  about: The selected and smoothed pRFs that predict the sensors, a row a vertex, or a row a cluster of micro-probing. Its sidecar names them under `Prfs`, and their alternatives under `Compared`. `ModelError` and `TemplateAnatomy` there say how wrong the model may be.
  fields: &sources
    hemi: The hemisphere, L or R.
    vertex: The index from 0 in the subject's own surface.
    area: The vertex's area.
    column: The vertex's column in the gain matrix, from 0.
    weight: What the response is multiplied by. It is 1, or with area weighting the vertex's area in square millimetres.
    model: The pRF model.
    x: The centre, to the right of fixation. [deg]
    y: The centre, above fixation. [deg]
    sigma: The width. [deg]
    eccentricity: The centre's distance from fixation. [deg]
    polar_angle: The centre's angle, anticlockwise from the right. [deg]
    gain: The response to one square degree at the centre; 1 for unit-height pRFs.
    peak: The smoothed peak of the predicted BOLD response. Templates and imported pRFs give their response to a bar.
    r2: The variance that the unsmoothed pRF explains in the fMRI data.
    x_se: The standard error of the unsmoothed x, if the fit gave one. It is part of the model's error. [deg]
    y_se: The same for y. [deg]
    sigma_se: The same for sigma. [deg]
    filled: With areas.fill_prfs, whether the pRF is the warped template's. Its r2 is then the median of its area.
    label_confidence: From 0 to 1, how sure the vertex's area is, if that is known. Borders move less where it is high.
    "{parameter}": A further parameter of the model, as in the table of pRFs.
COMPARED_SOURCES:
  about: The sources under another model, the clusters of micro-probing (`microprobe`), the template (`benson`) or the other subjects' maps (`group`), to compare at the sensors.
  fields: *sources
SELECTION_COUNTS:
  about: How many of each area's vertices pass each criterion and all before it.
  fields:
    subject: The subject's label, in the group's table.
    area: The area.
    n_vertices: All its vertices, in both hemispheres.
    n_fitted: Those with a pRF and a gain.
    n_above_min_r2: Those whose unsmoothed r2 reaches `min_r2`.
    n_off_veins: Those that are not marked as veins.
    n_not_outlying: Those whose peak response is no outlier.
    n_in_view: Those whose smoothed centre lies inside the aperture. These are the usable ones.
    used: Whether the area has enough of them to be in the prediction.
    prfs: The model, `microprobe`, `benson` or `group`.
OTHERS_MAPS:
  about: The average pRFs of all subjects but this one. Its sidecar holds each area's peak response.
  fields:
    hemi: The hemisphere, L or R.
    vertex: The index from 0 in fsaverage.
    x: The mean centre, to the right of fixation. [deg]
    y: The mean centre, above fixation. [deg]
    sigma: The mean size. [deg]
    n_subjects: How many subjects have a pRF here that reaches `min_r2`.
