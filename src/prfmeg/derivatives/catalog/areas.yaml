OWN_AREAS:
  about: The areas that were drawn from the subject's own maps, a row for each vertex of the mesh that the sidecar names under `Space`.
  fields:
    hemi: The hemisphere, L or R.
    vertex: The vertex's index from 0.
    area: The visual area, or n/a outside all areas.
    label_confidence: From 0.5, which stands for an atlas, to 0.8 where the maps around are complete and agree with the warped template. It is a score, not a probability.
    placed_by: "`data` where the maps place the vertex, `warp` where it only follows the warp, and `atlas` in a hemisphere whose maps could not be used."
    shift_mm: How far the template moved, on FreeSurfer's sphere. [mm]
    x: The warped template's centre, to the right of fixation. [deg]
    y: The warped template's centre, above fixation. [deg]
    sigma: The warped template's size. [deg]
OWN_WARP:
  about: How well the template could be warped onto each hemisphere's maps, in V1 to V3.
  fields:
    hemi: The hemisphere, L or R.
    warped: Whether the borders were drawn from the maps. If not, the atlas was kept.
    shift_mm: The median distance that the template moved, on FreeSurfer's sphere. [mm]
    angle_r_before: The correlation of polar angle with the template's.
    angle_r: The same after the warp.
    eccentricity_r_before: The correlation of log eccentricity with the template's.
    eccentricity_r: The same after the warp.
AREA_MEASURES:
  about: The size and the layout of each area, on the white surface of both hemispheres. The group's table has every subject's rows.
  fields:
    subject: The subject's label.
    area: The visual area.
    surface_mm2: The whole area, with the part that the stimulus did not reach. [mm^2]
    left_mm2: Its part in the left hemisphere. [mm^2]
    right_mm2: Its part in the right hemisphere. [mm^2]
    mapped_mm2: The part whose pRFs lie within the stimulus. [mm^2]
    field_sign: The mean visual field sign of that part, from -1 for a mirror image to 1.
    horizontal_mm2: The surface within 30 degrees of polar angle of the left or the right meridian, from 1 degree to 0.8 of the stimulus's radius. [mm^2]
    upper_mm2: The same for the upper meridian. [mm^2]
    lower_mm2: The same for the lower meridian. [mm^2]
    horizontal_vertical_percent: Horizontal less vertical (upper plus lower), over their mean. [%]
    lower_upper_percent: Lower less upper, over their mean. [%]
    own_surface: False if fsaverage stood in for the subject's cortex, whose surface is then unknown.
MAGNIFICATION:
  about: Cortical magnification against eccentricity. The group's table has every subject's rows.
  fields:
    subject: The subject's label.
    area: The visual area.
    eccentricity: The middle of the band. [deg]
    magnification_mm_per_deg: The square root of the cortical surface for each square degree, or n/a where too few vertices lie. [mm/deg]
AREA_SUMMARY:
  about: The group's mean of each measure of the areas, and of magnification.
  fields:
    area: The visual area.
    measure: A column of the subjects' tables, whose unit it has.
    eccentricity: For magnification, the middle of the band. [deg]
    n_subjects: The subjects who have it.
    mean: The mean over subjects.
    low: The lower end of the mean's 95% t interval.
    high: The upper end.
AREA_ANNOTATION:
  about: The areas as a FreeSurfer annotation, which `areas.labels` reads back.
AREA_LABELS:
  about: The areas as GIFTI labels, which `areas.labels` reads back.
PRF_OVERLAY:
  about: One column of the pRF table, `fieldSign`, or `angleFromUp`, for FreeView. That angle runs clockwise from up, from -90 to 270 degrees in the left hemisphere and from -270 to 90 in the right. NaN was not fitted.
NEUROPYTHY_MAP:
  about: The angle, eccen, radius or weight (r2) for neuropythy's register_retinotopy. The angle runs from 0 (up) to 180 degrees in the left hemisphere, and to -180 in the right. All are 0 where there is no fit.
